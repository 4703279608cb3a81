"""The journal carries what is new, and loses no history for that."""

import json
import subprocess
import sys

import pytest

from preservation.actions.caller import Caller
from preservation.actions.retention import place_legal_hold
from preservation.catalogue.event_chains import verify_chains
from preservation.catalogue.models import Cartridge, EventType, Package, Rebuild, Site
from preservation.ingest.description_revisions import redescribe
from preservation.jobs.runner import run_now
from preservation.storage.ledger.index_facts import histories
from preservation.storage.ledger.package_events import record_event
from preservation.storage.writing.journal import unjournalled
from preservation.tape.index import Index
from tests.archives import flip, noise
from tests.format_1 import label_as_format_1
from tests.lifecycle import delete, person
from tests.services import adopt, repack
from tests.storage.recovery.conftest import back_up, recover  # noqa: F401

pytestmark = pytest.mark.long

FILES = {"letter.txt": b"Dear reader"}
FIRST = "P00001L9"


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=8)


def indexes_on(archive, barcode):
    """Each index record of a cartridge, by its path, in order."""
    files = sorted(archive.cartridge(barcode).glob("[0-9]*"))
    return {path: index for path in files if (index := Index.decode(path.read_bytes()))}


def events_in(index):
    return [event["number"] for history in index.histories() for event in history["events"]]


def whole_history(package):
    (history,) = histories([package.pk])
    return history


def tape_used():
    return sum(Cartridge.objects.values_list("used", flat=True))


def note(archive, package, times=1):
    """Give the package an event and flush, so many times."""
    for _ in range(times):
        record_event([package.pk], EventType.DISSEMINATION, "It was sent to a reader.")
        archive.flush()


def correct(archive, package, *titles):
    for title in titles:
        redescribe(package, {"title": title})
        archive.flush()


def run_label(archive, site, *arguments):
    library = archive.home.path / "libraries" / site
    label = min(library.glob("cartridges/*/000000"))
    command = [sys.executable, "-I", "-S", "-x", label, library, *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def test_each_event_is_in_two_records_and_then_left_out(archive):
    package = archive.preserve(FILES)
    note(archive, package, times=3)

    *_, before, last = indexes_on(archive, FIRST).values()
    count = whole_history(package)["events"][-1]["number"]
    assert (events_in(before), events_in(last)) == ([count - 2, count - 1], [count - 1, count])
    assert [index.format for index in indexes_on(archive, FIRST).values()] == [1, 1, 2, 2, 2]


def test_whole_history_is_written_again_when_it_has_doubled(archive):
    package = archive.preserve(FILES)
    record_event([package.pk] * 20, EventType.DISSEMINATION, "It was sent to a reader.")
    archive.flush()
    note(archive, package)

    *_, doubled, last = indexes_on(archive, FIRST).values()
    assert events_in(doubled)[0] == 1 != events_in(last)[0]


def test_set_with_a_format_1_member_gets_whole_histories(archive):
    label_as_format_1(archive, "R00002L9")
    note(archive, archive.preserve(FILES), times=2)

    assert {index.format for index in indexes_on(archive, "R00001L9").values()} == {1}
    assert {events_in(index)[0] for index in indexes_on(archive, "R00001L9").values()} == {1}
    assert {index.format for index in indexes_on(archive, FIRST).values()} == {1, 2}


def test_rounds_of_audit_and_flush_each_take_as_much_tape(archive):
    archive.preserve(FILES)
    used = [tape_used()]
    for _ in range(2):
        for _ in range(4):
            archive.audit()
            archive.flush()
        used.append(tape_used())
    assert 0 < used[2] - used[1] < 1.05 * (used[1] - used[0])


@pytest.mark.parametrize("layout", ["stripe", "vertical"])
def test_corrections_come_back_from_either_site(new_archive, recover, layout):  # noqa: F811
    archive = new_archive(scheme="2+1", cartridges=8, layout=layout)
    package = archive.preserve(FILES)
    correct(archive, package, "Second", "Third", "Fourth", "Fifth")
    before = whole_history(package)
    for barcode in Cartridge.objects.filter(files__gt=0).values_list("barcode", flat=True):
        assert 2 in {index.format for index in indexes_on(archive, barcode).values()}

    for site in ("primary", "remote"):
        assert run_label(archive, site, "--list") == f"{package.pk} v5 'Fifth'\n"
        assert json.loads(run_label(archive, site, "--history")) == before
        assert recover(archive, site)["problems"] == []
        assert whole_history(package) == before


@pytest.mark.parametrize("damaged", range(6))
def test_one_damaged_record_loses_nothing(archive, recover, damaged):  # noqa: F811
    package = archive.preserve(FILES)
    correct(archive, package, "Second", "Third")
    place_legal_hold(Caller(person("keeper")), package, "An inquiry is open.")
    archive.flush()
    before = whole_history(package)
    flip([*indexes_on(archive, FIRST)][damaged])

    assert json.loads(run_label(archive, "primary", "--history")) == before
    recover(archive, "primary")
    assert whole_history(package) == before
    assert unjournalled(Site.objects.get(name="primary")).exists()  # some is now there only once


def test_damage_to_an_earlier_record_has_the_history_written_whole(archive):
    package = archive.preserve(FILES)
    note(archive, package, times=3)
    flip([*indexes_on(archive, FIRST)][2])

    (finding,) = archive.audit()["findings"]

    assert finding["repaired"]
    assert [events_in(index)[0] for index in indexes_on(archive, "P00002L9").values()] == [1]


def test_two_damaged_records_cost_only_their_events_and_that_is_said(archive, recover):  # noqa: F811
    package = archive.preserve(FILES)
    note(archive, package, times=3)
    delete(package)
    archive.flush()
    before = [event["id"] for event in whole_history(package)["events"]]
    _, _, first, second, *_ = indexes_on(archive, FIRST).items()
    (lost,) = {*events_in(first[1])} & {*events_in(second[1])}
    flip(first[0])
    flip(second[0])

    problems = recover(archive, "primary")["problems"]

    assert any(f"package {package.pk} lacks" in problem for problem in problems)
    *events, warning = whole_history(package)["events"]
    assert [event["id"] for event in events] == before[: lost - 1] + before[lost:]
    assert (warning["outcome"], archive.state(package)) == ("warning", "deleted")
    assert [result.problem for result in verify_chains()] == [""]


def test_each_cartridge_has_whole_histories_by_itself(archive, recover):  # noqa: F811
    package = archive.preserve(FILES)
    note(archive, package, times=2)
    before = whole_history(package)
    archive.lose("R00001L9")
    recover(archive, "remote")
    assert whole_history(package)["events"][: len(before["events"])] == before["events"]


def test_history_outlasts_a_repack_and_an_erase(archive, recover):  # noqa: F811
    package = archive.preserve(FILES)
    note(archive, package, times=2)
    for barcode in (FIRST, "P00002L9"):  # the second time, back to the first cartridge
        repack(cartridges=[barcode])
        run_now("erase", barcodes=[barcode])
        note(archive, package)
    before = whole_history(package)

    assert recover(archive, "primary")["problems"] == []
    assert whole_history(package) == before


def test_both_branches_of_a_fork_are_kept(archive, back_up, recover):  # noqa: F811
    package = archive.preserve(FILES)
    note(archive, package)
    put_back = back_up(archive)
    correct(archive, package, "On tape")
    on_tape = {event["id"] for event in whole_history(package)["events"]}
    put_back()
    record_event([package.pk], EventType.DISSEMINATION, "Only the old catalogue knows this.")

    adopt()
    note(archive, package, times=3)
    before = whole_history(package)
    assert on_tape < {event["id"] for event in before["events"]}

    assert recover(archive, "primary")["problems"] == []
    assert whole_history(package) == before
    assert Package.objects.get().title == "On tape"


def test_rebuilt_member_has_whole_histories_by_itself(new_archive, recover):  # noqa: F811
    archive = new_archive(scheme="1+1", cartridges=6)
    package = archive.preserve({"reel.bin": noise(600_000)})
    note(archive, package, times=2)
    archive.lose("R00001L9")
    archive.audit()
    note(archive, package, times=2)
    before = whole_history(package)["events"]
    assert Rebuild.objects.get().finished_at

    archive.lose("R00002L9")
    recover(archive, "remote")
    assert whole_history(package)["events"][: len(before)] == before


def test_newest_version_outlasts_every_record_of_an_earlier_one(archive, recover):  # noqa: F811
    package = archive.preserve(FILES)
    correct(archive, package, "Second", "Third")
    for path, index in indexes_on(archive, FIRST).items():
        if any(v["number"] == 2 for history in index.histories() for v in history["versions"]):
            flip(path)

    recover(archive, "primary")

    assert (archive.restored(package), Package.objects.get().title) == (FILES, "Third")
    (failure,) = archive.restore(package, version=2)[0]["failed"]
    assert "no version 2" in failure["reason"]


def test_new_set_gets_a_history_whole_once_and_a_lone_cartridge_twice(archive):
    archive.configure("[tape]\nmost_syncs = 2")
    note(archive, archive.preserve(FILES), times=2)

    assert [index.format for index in indexes_on(archive, "R00004L9").values()] == [1, 2]
    assert [index.format for index in indexes_on(archive, "P00002L9").values()] == [1, 1]
    first, second = map(events_in, indexes_on(archive, "R00004L9").values())
    assert second == [first[-1], first[-1] + 1]
