"""Named places at which the tests kill the process, to see that nothing is lost."""


def crash_point(name: str) -> None:
    """Do nothing. A kill test fails if its command reaches a name that it does not list."""
