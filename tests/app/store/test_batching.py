"""Concurrent reads share a query, and none gets an answer older than its question."""

import asyncio
import threading

import pytest

from volserve.app.store.batching import Batches


def test_keys_that_arrive_during_a_query_share_the_next_one():
    asked, has_begun, may_end = [], threading.Event(), threading.Event()

    def read(keys):
        asked.append(set(keys))
        has_begun.set()
        assert may_end.wait(60)
        return {key: len(asked) for key in keys if key != "missing"}

    async def ask():
        batches = Batches(threads=1)
        first = asyncio.create_task(batches.get("a", read))
        await asyncio.to_thread(has_begun.wait)
        leaving, *later = [asyncio.create_task(batches.get(key, read)) for key in ("c", "a", "b", "missing")]
        await asyncio.sleep(0)
        leaving.cancel()
        may_end.set()
        return await asyncio.gather(first, *later)

    assert asyncio.run(ask()) == [1, 2, 2, None]
    assert asked == [{"a"}, {"a", "b", "c", "missing"}]


def test_a_failure_reaches_its_whole_batch_and_no_later_one():
    async def ask():
        batches = Batches(threads=1)
        failing = [asyncio.create_task(batches.get(key, lambda _: 1 / 0)) for key in "ab"]
        for each in failing:
            with pytest.raises(ZeroDivisionError):
                await each
        return await batches.get("a", lambda _: {"a": 1})

    assert asyncio.run(ask()) == 1
