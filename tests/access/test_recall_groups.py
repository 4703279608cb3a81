import errno
import random

import pytest
from django.utils import timezone

from preservation.access import recall_groups, restore_order
from preservation.catalogue.models import Job, Lease, Policy, Strip
from preservation.jobs import run as runs
from preservation.jobs.cleanup import KEEP_ENDED_JOBS, forget_old_jobs
from preservation.jobs.control import cancel, retry
from preservation.jobs.runner import claim, execute, run_if_free
from preservation.packages.sinks import FolderSink
from preservation.tape.virtual.drive import VirtualDrive
from tests.archives import noise
from tests.catalogues import copy_home
from tests.crashes import every_point, killed_at
from tests.lifecycle import person
from tests.recalling import ask, counted, fresh, recalled, received
from tests.visitors import work


def stocked(new_archive, sets, each, **choices):
    """An archive whose only copies are on sets of 4+2, and {package: files} in shuffled order."""
    archive = new_archive(cartridges=6 * sets, options='[tape]\nblock_size = "4K"', **choices)
    policy = Policy.objects.get()
    policy.targets.remove(policy.targets.get(site__name="primary"))
    held = []
    for number in range(sets * each):
        files = {"a": noise(20_000, number)}
        held.append((archive.deposit(files, family=f"family-{number % sets}"), files))
    archive.flush()
    assert Strip.objects.values("cartridge__set").distinct().count() == sets
    random.Random(7).shuffle(held)
    return archive, dict(held)


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=6)


@pytest.fixture
def held(archive):
    """Two packages on one cartridge, and then one on another."""
    held = {}
    for number, family in enumerate(("maps", "maps", "sound")):
        files = {"a": noise(600_000, number)}
        held[archive.deposit(files, family=family)] = files
    archive.flush()
    return held


@pytest.fixture
def at_each_read(monkeypatch):
    monkeypatch.setattr(runs, "_REPORT_EVERY", -1)
    monkeypatch.setattr(recall_groups, "_REPORT_EVERY", -1)
    read = VirtualDrive.read

    def watch(action):
        monkeypatch.setattr(VirtualDrive, "read", lambda *given: (action(), read(*given))[1])

    return watch


def states(recalls):
    return [fresh(recall).state for recall in recalls]


@pytest.mark.parametrize(
    ("sets", "each", "drives"),
    [(3, 4, 6), (2, 3, 2), pytest.param(100, 10, 6, marks=pytest.mark.long)],
)
def test_shuffled_recalls_mount_each_cartridge_once(new_archive, sets, each, drives):
    archive, held = stocked(new_archive, sets, each, drives=drives)
    recalls = {p: ask(p, by=f"reader-{number % 7}") for number, p in enumerate(held)}
    before = counted(archive, "mounts")

    work()

    assert counted(archive, "mounts") - before == 6 * sets
    for package, recall in recalls.items():
        assert (fresh(recall).restored, received(recall, package)) == (
            [str(package)],
            held[package],
        )
        assert package.events.last().agent == recall.owner.username
    assert not Lease.objects.exists()


@pytest.mark.long
def test_restore_that_takes_several_batches_divides_no_set(new_archive, monkeypatch):
    archive, held = stocked(new_archive, 3, 2, drives=2)
    monkeypatch.setattr(restore_order, "MOST_PACKAGES", 3)

    result, _ = archive.restore(*held)

    assert (result["restored"], result["mounts"]) == ([str(package) for package in held], 18)


@pytest.mark.long
def test_recall_has_its_own_progress_and_is_ready_before_the_group_ends(held, at_each_read):
    first, _, last = recalls = [ask(package) for package in held]
    seen = []
    at_each_read(lambda: seen.append((*states(recalls), fresh(last).job.progress["done"])))

    work()

    assert seen[0] == ("running", "running", "running", 0)
    assert seen[-1][:3] == ("ready", "ready", "running") and 0 < seen[-1][3] <= last.size + 9000
    assert fresh(first).job.result["mounts"] == 1
    assert Job.objects.get(kind=recall_groups.READ_RECALLS).result == {"recalls": 3, "mounts": 2}


@pytest.mark.parametrize("unwanted", range(3))
def test_cancelling_one_recall_stops_no_other(held, at_each_read, unwanted):
    recalls, judge = [ask(package) for package in held], person("judge")
    waiting = [recalls[unwanted].job]
    at_each_read(lambda: waiting and cancel(fresh(waiting.pop().recall).job, judge))

    work()

    assert states(recalls) == ["cancelled" if n == unwanted else "ready" for n in range(3)]
    retry(fresh(recalls[unwanted]).job)
    work()
    assert [received(*pair) for pair in zip(recalls, held, strict=True)] == [*held.values()]


def test_cancelling_the_group_puts_its_recalls_back_in_the_queue(held, at_each_read):
    recalls, judge = [ask(package) for package in held], person("judge")
    once = [True]
    at_each_read(
        lambda: (
            once and once.pop() and cancel(Job.objects.get(kind=recall_groups.READ_RECALLS), judge)
        )
    )

    run_if_free(recalls[0].job_id)

    assert states(recalls) == ["queued"] * 3
    work()
    assert states(recalls) == ["ready"] * 3


def test_recall_that_cannot_be_written_fails_alone(held, monkeypatch):
    recalls = [ask(package) for package in held]
    write = FolderSink.write

    def refuse_the_first(sink, *given):
        if str(recalls[0].id) in str(sink.root):
            raise OSError(errno.EACCES, "Permission denied", "there")
        write(sink, *given)

    monkeypatch.setattr(FolderSink, "write", refuse_the_first)
    work()

    assert states(recalls) == ["failed", "ready", "ready"]
    assert fresh(recalls[0]).job.error == "Cannot write there: Permission denied."


def test_recall_of_what_is_lost_fails_alone(archive, held):
    *_, last = held
    archive.lose(*archive.barcodes(last, "primary"), *archive.barcodes(last, "remote"))
    recalls = [ask(package) for package in reversed(held)]

    work()

    assert states(recalls) == ["failed", "ready", "ready"]


def test_two_recalls_of_one_package_share_one_read(archive, held):
    package = next(iter(held))
    recalls = [ask(package, by=name) for name in ("one", "two")]
    before = counted(archive, "bytes_read")

    work()

    assert [received(recall, package) for recall in recalls] == [held[package]] * 2
    assert counted(archive, "bytes_read") - before < 2 * 600_000


def test_recalls_that_other_workers_have_only_claimed_join_the_group(held):
    recalls = [ask(package) for package in held]
    first, second = (claim(recall.job) for recall in recalls[:2])

    execute(first)
    execute(second)

    assert states(recalls) == ["ready"] * 3
    assert Job.objects.get(kind=recall_groups.READ_RECALLS).result == {"recalls": 3, "mounts": 2}


@pytest.mark.parametrize("sample", [2, pytest.param(None, marks=pytest.mark.crashes)])
def test_killed_group_is_taken_up_again(archive, held, sample):
    recalls, home = [ask(package) for package in held], archive.home.path
    prepared = copy_home(home, home.with_name("prepared"))
    points = [*every_point(work)]

    for point in random.Random(1).sample(points, sample or len(points)):
        copy_home(prepared, home)
        assert killed_at(point, work)
        work()

        assert states(recalls) == ["ready"] * 3
        assert [received(*pair) for pair in zip(recalls, held, strict=True)] == [*held.values()]
        assert received(recalled(*held), next(iter(held))) == next(iter(held.values()))


def test_more_recalls_than_a_group_takes_wait_for_the_next(held, monkeypatch):
    monkeypatch.setattr(recall_groups, "MOST_RECALLS", 2)
    recalls = [ask(package) for package in held]

    run_if_free(recalls[0].job_id)

    assert states(recalls) == ["ready", "ready", "queued"]


def test_old_recall_does_not_stop_old_jobs_being_forgotten(archive):
    recall = recalled(archive.preserve({"a": b"a"}))
    Job.objects.update(created_at=timezone.now() - 2 * KEEP_ENDED_JOBS)

    forget_old_jobs()

    assert [*Job.objects.all()] == [recall.job]
