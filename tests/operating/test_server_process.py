"""Prefect's transactions on a real SQLite file, while something else writes to it."""

import asyncio
import sqlite3
from contextlib import closing

import pytest
from prefect.server.database.configurations import AioSqliteConfiguration
from sqlalchemy import text
from sqlalchemy.exc import OperationalError

from northstar_flows.server_process import wait_for_the_write_lock


@pytest.fixture
def file(tmp_path, monkeypatch):
    # So that the patch is undone afterwards.
    begin = AioSqliteConfiguration.begin_transaction
    monkeypatch.setattr(AioSqliteConfiguration, "begin_transaction", begin)
    with closing(sqlite3.connect(path := tmp_path / "prefect.db")) as connection:
        connection.executescript("CREATE TABLE runs (n); INSERT INTO runs VALUES (1)")
    return path


def on_a_server(file, work):
    async def start():
        database = AioSqliteConfiguration(f"sqlite+aiosqlite:///{file}")
        engine = await database.engine()
        try:
            return await asyncio.wait_for(work(database, engine), 30)
        finally:
            await engine.dispose()

    return asyncio.run(start())


async def last(session):
    return await session.scalar(text("SELECT max(n) FROM runs"))


async def four_at_once(database, engine):
    async def add_one():
        async with await database.session(engine) as session, database.begin_transaction(session):
            n = await last(session) + 1
            await asyncio.sleep(0.2)  # in which the others read too, if they may
            await session.execute(text(f"INSERT INTO runs VALUES ({n})"))
        return n

    async with await database.session(engine) as session:
        await last(session)  # the first connection turns the write-ahead log on
    return await asyncio.gather(*(add_one() for _ in range(4)), return_exceptions=True)


def test_transactions_that_read_and_then_write_take_turns(file):
    # If this first part fails, Prefect has mended the fault itself.
    assert any(isinstance(each, OperationalError) for each in on_a_server(file, four_at_once))
    wait_for_the_write_lock()
    found = sorted(on_a_server(file, four_at_once))
    assert found == list(range(found[0], found[0] + 4))


def test_a_session_within_a_transaction_does_not_wait_for_it(file):
    async def nested(database, engine):
        outer, plain, inner = [await database.session(engine) for _ in range(3)]
        async with outer, plain, inner, database.begin_transaction(outer):
            found = [await last(outer), await asyncio.create_task(last(plain))]
            async with database.begin_transaction(inner):
                return [*found, await last(inner)]

    wait_for_the_write_lock()
    assert on_a_server(file, nested) == [1, 1, 1]
