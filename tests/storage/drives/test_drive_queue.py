"""Jobs that want the same few drives at once. Each moves only when the test lets it."""

import threading
from contextlib import suppress

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from preservation.catalogue.models import Job, Lease, Site
from preservation.config.current import options
from preservation.config.options_file import read_options
from preservation.errors import WrongUsage
from preservation.jobs import leases
from preservation.jobs.queue import reserve
from preservation.jobs.run import Interrupted, Run
from preservation.storage.drives import drive_queue
from preservation.storage.drives.grants import Grant
from preservation.storage.drives.mounting import hold_drives
from preservation.storage.ledger.job_names import drive_lease
from preservation.tape.drive_scheduler.requests import Priority, SchedulerLimits
from tests.archives import files_in
from tests.cli.shell import Shell, eventually
from tests.jobs.rows import FAR_AWAY, held_by, in_thread
from tests.services import replicate

pytestmark = pytest.mark.both_databases

FILES = {"letter.txt": b"Dear reader,\n"}
AT_ONCE = '[scheduler]\nmax_wait = "0s"\n'
NEVER = '[scheduler]\nmax_wait = "1d"\n'


def primary():
    return Site.objects.get(name="primary")


class User:
    """A job that mounts its cartridges, and keeps them until it is told to finish."""

    def __init__(self, barcodes, haste):
        self.run = Run(reserve("work"))
        self.run.haste = haste
        self.has_drives, self.may_end = threading.Event(), threading.Event()
        self.ended = in_thread(self._work, barcodes)
        eventually(lambda: self.has_drives.is_set() or self.step != "Working")

    @property
    def step(self):
        return Job.objects.get(pk=self.run.job.pk).progress.get("step", "Working")

    def says(self, words):
        return eventually(lambda: words in self.step)

    def finish(self):
        assert self.has_drives.wait(60)
        self.may_end.set()
        self.ended.result(60)

    def cancel(self):
        self.run.row().update(cancelled_at=timezone.now())
        self.may_end.set()
        with suppress(Interrupted):
            self.ended.result(60)

    def _work(self, barcodes):
        self.run.step("Working")
        with self.run.cleanup, hold_drives(self.run, primary(), barcodes, len(barcodes)) as deck:
            deck.mount_together(barcodes)
            self.has_drives.set()
            while not self.may_end.wait(0.02):
                for give_way in self.run.at_pauses:
                    give_way()


class Room:
    def __init__(self, archive):
        self.library = archive.library("primary")
        self.barcodes = dict(zip("ABCDEF", self.library.inventory(), strict=False))
        self.users = []

    def start(self, letters, haste=Priority.ORDINARY):
        self.users.append(User([self.barcodes[letter] for letter in letters], haste))
        return self.users[-1]

    def mounts(self, letter):
        return self.library.counts()[self.barcodes[letter]]["mounts"]

    def is_tidy(self):
        return not any(self.library.inventory().values()) and not Lease.objects.exists()


@pytest.fixture
def new_room(new_archive):
    rooms = []

    def make(drives, options=NEVER):
        rooms.append(Room(new_archive(drives=drives, options=options)))
        return rooms[-1]

    yield make
    for user in (user for room in rooms for user in room.users):
        user.cancel()


def test_jobs_queued_for_a_mount_take_it_over_before_an_older_job_has_the_drives(new_room):
    room = new_room(drives=2)
    first, other, second, third = map(room.start, ["AB", "C", "AB", "A"])
    assert other.says("Waiting for 1 drive at primary")
    assert second.says(f"Queued for {room.barcodes['A']}, {room.barcodes['B']} at primary")
    assert third.says("behind 2 jobs")
    first.finish()
    assert second.says("Working") and not other.has_drives.is_set()
    for user in (second, third, other):
        user.finish()
    assert [*map(room.mounts, "ABC")] == [1, 1, 1]
    assert room.is_tidy()


@pytest.mark.long
@pytest.mark.parametrize(
    "options", [AT_ONCE, NEVER + "max_waiting = 0", NEVER + "max_imbalance = 0.5"]
)
def test_a_mount_is_fed_no_more_once_a_threshold_is_passed(new_room, options):
    room = new_room(drives=1, options=options)
    first, other, second, third = map(room.start, "ABAA")
    for user in (first, other, second, third):
        user.finish()
    assert room.mounts("A") == 2
    assert room.is_tidy()


@pytest.mark.long
def test_jobs_with_opposite_needs_all_finish(new_room):
    room = new_room(drives=3)
    users = [room.start(letters) for letters in ("ABC", "AB", "BA", "BC", "CA", "DA", "CBA", "EF")]
    for user in users:
        user.may_end.set()
    for user in users:
        user.finish()
    assert not Lease.objects.exists()


@pytest.mark.long
def test_a_wide_job_collects_drives_that_narrow_ones_would_have_taken(new_room):
    room = new_room(drives=2, options=AT_ONCE)
    one, two, wide, late = map(room.start, ["A", "B", "CD", "E"])
    assert wide.says("Waiting for 2 drives")
    one.finish()
    assert late.says("kept for a job that goes first")
    for user in (two, wide, late):
        user.finish()
    assert room.is_tidy()


def test_a_drive_is_not_kept_idle_for_a_wide_job_that_has_only_just_come(new_room):
    room = new_room(drives=2)
    one, wide, late = map(room.start, ["A", "CD", "E"])
    for user in (late, one, wide):
        user.finish()
    assert room.is_tidy()


@pytest.mark.long
def test_a_recall_passes_work_that_came_before_it(new_room):
    room = new_room(drives=1)
    first, audit, flush = room.start("A"), room.start("B", Priority.PATIENT), room.start("C")
    for user in (first, room.start("D", Priority.URGENT), flush, audit):
        user.finish()
    assert room.is_tidy()


def test_an_audit_gives_way_to_ordinary_work_that_has_waited_too_long(new_room):
    room = new_room(drives=1, options=AT_ONCE)
    audit, flush = room.start("A", Priority.PATIENT), room.start("B")
    assert flush.has_drives.wait(60) and audit.says("Waiting")
    flush.finish()
    assert audit.says("Working")
    audit.finish()


def test_a_cancelled_job_leaves_the_queue_and_puts_away_what_was_left_for_it(new_room):
    room = new_room(drives=2)
    first, blocker, queued = map(room.start, ["A", "B", "AB"])
    first.finish()
    assert room.library.inventory()[room.barcodes["A"]]
    queued.cancel()
    blocker.finish()
    assert room.is_tidy()


def test_the_dead_hold_neither_drives_nor_places_in_the_queue(new_room):
    room = new_room(drives=2, options=AT_ONCE)
    holder, waiter = Run(held_by(FAR_AWAY)), Run(held_by(FAR_AWAY))
    leases.try_take(holder, [drive_lease(primary(), "DRIVE01")])
    notice = f"{drive_queue.waiting_prefix(primary())}{waiter.job.pk}"
    leases.try_take(waiter, [notice], {notice: drive_queue.lease_purpose(waiter, [], 2)})
    living = room.start("AB")
    assert not living.has_drives.is_set()
    Job.objects.filter(holder=FAR_AWAY).update(heartbeat_at=None)
    living.finish()
    assert room.is_tidy()


def test_a_job_that_waits_for_the_operator_holds_up_nobody(new_room):
    room = new_room(drives=2, options=AT_ONCE)
    room.library.put_out(room.barcodes["A"])
    away = room.library.folder / "mail" / room.barcodes["A"]
    away.rename(room.library.folder / "shelved")
    primary().cartridges.filter(barcode=away.name).update(shelf="Vault")
    wide = room.start("AB")
    assert wide.says("Waiting for the operator")
    room.start("BC").finish()
    (room.library.folder / "shelved").rename(away)
    wide.finish()
    assert room.is_tidy()


def test_a_job_that_is_alone_never_enters_the_queue(new_room):
    room, run, site = new_room(drives=2), Run(reserve("work")), primary()
    with (
        CaptureQueriesContext(connection) as queries,
        hold_drives(run, site, [room.barcodes["A"]], 1),
    ):
        pass
    writes = [query["sql"] for query in queries if query["sql"].startswith("INSERT")]
    assert len(writes) == 1 and "wanted" not in writes[0]


@pytest.mark.long
def test_two_restores_of_one_package_share_a_mount(new_archive):
    archive = new_archive(drives=1)
    package = archive.preserve(FILES)
    (barcode,) = archive.barcodes(package, "primary")
    before = archive.library("primary").counts()[barcode]["mounts"]
    with leases.holding(Run(reserve("work")), drive_lease(primary(), "DRIVE01")):
        restores = [in_thread(lambda: archive.restored(package, site="primary")) for _ in range(2)]
        eventually(lambda: len(leases.beginning_with("wanted at primary")) == 2)
    assert [restore.result(60) for restore in restores] == [FILES, FILES]
    assert archive.library("primary").counts()[barcode]["mounts"] == before + 1


@pytest.mark.long
def test_a_command_that_is_killed_in_the_queue_does_not_hold_up_the_next(new_archive):
    archive = new_archive(drives=1)
    package, shell, to = archive.preserve(FILES), Shell(archive.home.path), archive.new_folder()

    def queue_a_restore(place):
        command = shell.start("restore", package.id, "--site", "primary", "--to", to / str(place))
        eventually(lambda: len(leases.beginning_with("wanted at primary")) == place)
        return command

    with leases.holding(Run(reserve("work")), drive_lease(primary(), "DRIVE01")):
        first, second = map(queue_a_restore, [1, 2])
        first.kill()
        first.communicate()
    _, errors = second.communicate(timeout=120)
    assert second.returncode == 0, errors
    assert files_in(to / "2" / str(package.id) / "data" / "objects") == FILES
    assert not leases.any_taken("")


def test_a_flush_leaves_its_set_mounted_for_the_next_flush_of_that_family(new_archive):
    archive = new_archive(drives=1)
    (barcode,) = archive.barcodes(archive.preserve(FILES), "primary")
    library, run = archive.library("primary"), Run(reserve("work"))
    before = library.counts()[barcode]["mounts"]
    archive.deposit({"second.txt": b"2"})
    with leases.holding(run, "write primary"), run.cleanup:
        with hold_drives(run, primary(), [barcode], 1) as deck:
            deck.mount(barcode)
        flush = in_thread(lambda: replicate([primary()]))
        eventually(lambda: leases.any_taken("expected at primary"))
    result = flush.result(60)
    assert (result["unfinished"], result["syncs"] > 0) == ([], True)
    assert library.counts()[barcode]["mounts"] == before + 1
    assert not any(library.inventory().values())


def test_a_negative_threshold_is_refused_by_name(tmp_path):
    (tmp_path / "options.toml").write_text("[scheduler]\nmax_waiting = -1\n")
    with pytest.raises(WrongUsage, match=r"scheduler\.max_waiting"):
        read_options(tmp_path / "options.toml")


def test_an_audit_that_ran_out_of_patience_keeps_the_drives_for_a_turn(new_room, monkeypatch):
    room = new_room(drives=1)
    monkeypatch.setattr(
        type(options().scheduler), "limits", SchedulerLimits(max_wait=0, patience=0)
    )
    first, audit = room.start("A", Priority.URGENT), room.start("B", Priority.PATIENT)
    recall = room.start("A", Priority.URGENT)
    first.finish()
    assert audit.has_drives.wait(60)
    looks = []
    audit.run.at_pauses.append(lambda: looks.append(recall.has_drives.is_set()))
    eventually(lambda: len(looks) > 3)
    assert not any(looks)
    for user in (audit, recall):
        user.finish()


@pytest.mark.long
@pytest.mark.parametrize(("letter", "with_drive"), [("A", False), ("F", True)])
def test_one_cartridge_or_drive_is_had_before_the_queue_for_it(new_room, letter, with_drive):
    room = new_room(drives=1)
    first, *queued = map(room.start, "AAB")
    grant = Grant(Run(reserve("work")), primary(), room.library)
    drives = room.library.drives()[:with_drive]
    had = in_thread(grant.wait_for_these, room.barcodes[letter], *drives)
    assert queued[0].says("kept for a job that goes first")
    first.finish()
    assert had.result(60) == {*room.library.drives()}
    assert not any(user.has_drives.is_set() for user in queued)
    grant.release()
    for user in queued:
        user.finish()
    assert room.is_tidy()


def test_an_audit_gives_way_to_a_recall_for_a_drive_that_is_set_aside(new_room):
    room = new_room(drives=1)
    audit = room.start("A", Priority.PATIENT)
    grant = Grant(Run(reserve("work")), primary(), room.library)
    had = in_thread(grant.wait_for_these, room.barcodes["F"], *room.library.drives())
    eventually(Lease.objects.filter(resource__startswith="set aside").exists)
    recall = room.start("A", Priority.URGENT)
    assert had.result(60)
    grant.release()
    recall.finish()
    assert audit.says("Working")
    audit.finish()


def test_drive_that_another_job_loads_meanwhile_is_not_taken_for_an_empty_one(archive, monkeypatch):
    library, run, take = archive.library("primary"), Run(reserve("work")), Grant.take
    theirs, ours = list(library.inventory())[:2]

    def take_too_late(grant, drives, barcodes=()):
        monkeypatch.setattr(Grant, "take", take)
        library.load(theirs, drives[0])
        return take(grant, drives, barcodes)

    monkeypatch.setattr(Grant, "take", take_too_late)
    with hold_drives(run, primary(), [ours], 1) as deck:
        deck.mount(ours)
    assert library.inventory()[theirs]
