import threading
from functools import partial

import pytest

from preservation.threads import WorkerThread


def test_results_and_errors_come_back_in_the_order_given():
    lane = WorkerThread()
    for text in ("1", "two", "3"):
        lane.give(partial(int, text))

    assert lane.take() == 1
    with pytest.raises(ValueError, match="two"):
        lane.take()
    assert lane.take() == 3
    assert len(lane) == 0


def test_thread_ends_once_the_lane_is_dropped():
    lane = WorkerThread()
    lane.give(threading.current_thread)
    thread = lane.take()
    assert thread is not threading.current_thread()

    del lane
    thread.join(timeout=30)

    assert not thread.is_alive()
