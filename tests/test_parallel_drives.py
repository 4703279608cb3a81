import os
import signal
import threading
import time
from functools import partial

import pytest

from preservation.threads import ParallelDrives


def test_first_failure_is_raised_after_every_drive_has_finished():
    abreast, failed, finished = ParallelDrives(), threading.Event(), []

    def fail():
        failed.set()
        raise OSError("first")

    def dawdle():
        failed.wait()
        time.sleep(0.05)
        finished.append(True)

    with pytest.raises(OSError, match="first"):
        abreast.do([fail, partial(int, "second"), dawdle])

    assert finished
    assert abreast.do([partial(int, "1"), partial(int, "2")]) == [1, 2]


def test_ctrl_c_lets_the_drives_finish_their_commands():
    finished = []

    def be_interrupted():
        time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.1)
        finished.append(True)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            ParallelDrives().do([int, be_interrupted])
    finally:
        signal.signal(signal.SIGINT, usual)

    assert finished
