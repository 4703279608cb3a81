"""One library, worked from several threads. Each test stalls one thread amid a command."""

from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from threading import Event

from tests.tape.scsi.fake_drive import INQUIRY, LOAD, WRITE
from tests.tape.scsi.fake_library import STATUS

LONG_ENOUGH = 0.2  # seconds, for a thread that nothing holds up to get through


@contextmanager
def stalled(device, opcode, action):
    """Run `action` up to that command. Gives a way to start others, which end with the block."""
    reached, go_on = Event(), Event()

    def stall():
        reached.set()
        go_on.wait(60)

    device.before(opcode, stall)
    with ThreadPoolExecutor() as threads:
        first = threads.submit(action)
        assert reached.wait(60)
        try:
            yield threads.submit
        finally:
            go_on.set()
    first.result()


def test_changer_is_sent_one_command_at_a_time(fake):
    library = fake.open()
    drive = library.drives()[0]
    with stalled(fake, STATUS, library.inventory) as start:
        sent = len(fake.seen)
        wait([loading := start(library.load, "AAA001L8", drive)], LONG_ENOUGH)
        assert len(fake.seen) == sent
    loading.result()
    assert drive.barcode == "AAA001L8"


def test_threads_that_look_for_drives_together_get_the_same_ones(fake):
    library, found = fake.open(), []
    with stalled(fake.drives[1], INQUIRY, lambda: found.extend(library.drives())) as start:
        assert not wait([second := start(library.drives)], LONG_ENOUGH).done
    assert second.result() == found and len(found) == 2


def test_connection_is_not_closed_amid_a_command(fake, monkeypatch):
    library, closed = fake.open(), Event()
    library.load("AAA001L8", drive := library.drives()[0])
    monkeypatch.setattr(fake.drives[0], "close", closed.set)
    with stalled(fake.drives[0], WRITE, lambda: drive.write(b"record")) as start:
        start(library.close)
        assert not closed.wait(LONG_ENOUGH)
    assert closed.is_set()


def test_drive_that_is_slow_to_eject_holds_up_no_other(fake):
    library = fake.open()
    first, second = library.drives()
    library.load("AAA001L8", first)
    with stalled(fake.drives[0], LOAD, lambda: library.unload(first)) as start:
        start(library.load, "AAA002L9", second).result(60)
        start(second.write, b"record").result(60)
    assert library.inventory() == {"AAA001L8": None, "AAA002L9": "FAKE02", "CLN001CU": None}
