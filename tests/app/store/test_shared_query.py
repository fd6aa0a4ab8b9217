import asyncio
import threading

import pytest

from volserve.app.store import shared_query
from volserve.app.store.database import StoreError
from volserve.app.store.shared_query import SharedQuery


def test_a_silent_database_gets_one_query_and_its_callers_an_error(monkeypatch):
    thaw, runs = threading.Event(), []

    async def scenario():
        query = SharedQuery(lambda: runs.append(1) or thaw.wait(60))
        for _ in range(2):
            answers = await asyncio.gather(*(query.answer() for _ in range(20)), return_exceptions=True)
            assert {type(each) for each in answers} == {StoreError}
        assert runs == [1]
        monkeypatch.undo()
        thaw.set()
        while True:
            try:
                return await query.answer()
            except StoreError:
                await asyncio.sleep(0.01)

    monkeypatch.setattr(shared_query, "PATIENCE_SECONDS", 0.2)
    assert asyncio.run(scenario())


def test_a_failure_is_not_remembered():
    divisors = [1, 0]

    async def scenario():
        query = SharedQuery(lambda: 1 / divisors.pop())
        with pytest.raises(ZeroDivisionError):
            await query.answer()
        return await query.answer()

    assert asyncio.run(scenario()) == 1
