"""The choices that name no programme, as they were written. They are for the terminal only."""

from northstar.errors import did_you_mean
from northstar.records.choices import Fault, as_written
from northstar.records.intake import Intake
from northstar.records.records import CHOICE_FAULT
from northstar.report.section import Section

_N_SHOWN = 10


def unknown_choices(intake: Intake | None) -> list[Section]:
    """Return a table of the commonest such values with their columns, if there are any."""
    records = intake.without_cohort if intake else None
    if intake is None or records is None or records.faulty_choices is None:
        return []
    is_unknown = (records.frame[CHOICE_FAULT] == Fault.UNKNOWN).to_numpy()
    counts = as_written(records)[is_unknown].value_counts(["column", "value"])
    if counts.empty:
        return []
    programmes = [key.name for key in intake.cohorts]
    rows = [
        (column, f'"{value}"{did_you_mean(value, programmes)}', f"{n:,}")
        for (column, value), n in counts[:_N_SHOWN].items()
    ]
    more = f"And {len(counts) - len(rows):,} more. " if len(counts) > len(rows) else ""
    note = f'{more}If one means that nothing was chosen, give it the alias "" under [aliases].'
    return [Section("Choices that name no programme", ("column", "value", "rows"), rows, note, 2)]
