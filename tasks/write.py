"""Store the runs."""

from northstar.job import write_runs as writing
from northstar_tasks.step import step

write_runs = step("Writing the results")(writing.write_runs)
