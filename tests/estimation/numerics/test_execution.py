import itertools
import threading
from contextlib import closing

import pytest

from volserve.estimation.numerics.execution import Executor


def test_outcomes_keep_their_order_when_a_later_item_finishes_first():
    second_done = threading.Event()

    def work(item):
        if item == 0:
            assert second_done.wait(60)
        second_done.set()
        return item

    with closing(Executor(2)) as executor:
        assert list(executor.map(work, range(20))) == list(range(20))


@pytest.mark.parametrize("threads", [1, 2])
def test_few_items_are_taken_ahead_of_the_outcomes(threads):
    items = iter(range(1000))
    with closing(Executor(threads)) as executor:
        assert list(itertools.islice(executor.map(abs, items), 3)) == [0, 1, 2]
    assert next(items) <= 3 + threads


@pytest.mark.parametrize("threads", [1, 2])
def test_an_error_in_the_work_reaches_the_caller(threads):
    with closing(Executor(threads)) as executor, pytest.raises(ZeroDivisionError):
        list(executor.map(lambda item: 1 / item, [2, 1, 0, 3]))


def test_a_stage_takes_its_share_of_what_is_left_and_never_more():
    reports = []
    executor = Executor(on_progress=reports.append)
    with executor.stage(0.8):
        with executor.stage(0.5, steps=4):
            executor.advance(1)
            executor.advance(100)
        with executor.stage(0.5, steps=2):
            executor.advance(1)
    assert reports == pytest.approx([0.1, 0.4, 0.4, 0.5, 0.6, 0.8])


def test_outcomes_keep_their_order_while_the_number_of_threads_changes():
    counts = itertools.cycle([3, 3, 3, 1, 2, 2, 1, 1])
    with closing(Executor(lambda: next(counts))) as executor:
        assert list(executor.map(abs, range(50))) == list(range(50))
