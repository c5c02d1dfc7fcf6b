"""Copy the database to a new file and swap that in. DuckDB leaves deleted bytes in the old one."""

from northstar.errors import DatabaseError
from northstar.files.swapping import swap_file
from northstar.policy import Policy
from northstar.warehouse.connection import log_of, open_database, translated
from northstar.warehouse.copying import beside, copy_database, reading


def rewrite_database(policy: Policy) -> None:
    """Replace the file by one with the same content. A kill leaves one or the other, whole."""
    path, log = policy.database_path, log_of(policy.database_path)
    with open_database(policy, write=True):
        pass  # folds the log into the file
    # The old file is held until after the swap, so that nothing is written to it meanwhile.
    with translated(f"rewrite {path.name}"), beside(path) as new, reading(policy) as connection:
        if log.exists() and log.stat().st_size:
            raise DatabaseError(f"Cannot rewrite {path.name}: its log could not be folded in.")
        copy_database(connection, new, like=path)
        swap_file(new, path)
