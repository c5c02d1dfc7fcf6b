"""The process of a Prefect server that Northstar starts: `python -m` this, and then some words.

The words are `temporary PORT`, or else those of the `prefect` command.
"""

import gc
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any


def wait_for_the_write_lock() -> None:
    """Have each of Prefect's SQLite transactions take the write lock as it begins.

    Most of them read and then write. SQLite refuses that write at once if anything else has
    written in between, and a click on Run is answered with 503. At the start, it waits its turn.
    """
    from prefect.server.database.configurations import SQLITE_BEGIN_MODE, AioSqliteConfiguration

    begin = AioSqliteConfiguration.begin_transaction

    @asynccontextmanager
    async def begin_locked(
        self: AioSqliteConfiguration, session: Any, *args: Any, **kwargs: Any
    ) -> AsyncIterator[Any]:
        is_nested = SQLITE_BEGIN_MODE.get() is not None
        async with begin(self, session, *args, **kwargs) as transaction:
            # For this connection alone. Sessions that are opened within the transaction inherit
            # the mode, and would wait for the very lock that it holds.
            if not is_nested:
                token = SQLITE_BEGIN_MODE.set("IMMEDIATE")
                try:
                    await session.connection()
                finally:
                    SQLITE_BEGIN_MODE.reset(token)
            yield transaction

    AioSqliteConfiguration.begin_transaction = begin_locked  # type: ignore[method-assign]


def main(words: list[str]) -> None:
    """Serve until a signal ends this process."""
    gc.set_threshold(200_000, 20, 100)  # it starts sooner if it collects garbage less often
    try:
        wait_for_the_write_lock()
    except (ImportError, AttributeError):  # the names that it uses are private to Prefect
        print(
            "Northstar cannot make this version of Prefect wait for its database. If the UI "
            "answers with error 503, try again. No decision is affected.",
            file=sys.stderr,
        )
    if words[0] != "temporary":
        from prefect.cli import app

        app()
        return
    import uvicorn
    from prefect.server.api.server import create_app

    uvicorn.run(
        lambda: create_app(ephemeral=True, final=True),
        factory=True,
        lifespan="on",
        host="127.0.0.1",
        port=int(words[1]),
        log_level="error",
    )


if __name__ == "__main__":
    main(sys.argv[1:])
