import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import bagit
import pytest
from django.db import connection

from preservation.access import downloads
from preservation.access.package_files import format_inventory
from preservation.actions.caller import Caller
from preservation.actions.recalls import recall_packages
from preservation.catalogue.models import Family, Package
from preservation.errors import Rejected
from preservation.ingest.deposits import ingest
from preservation.ingest.description_revisions import redescribe
from preservation.ingest.families import set_rules
from preservation.jobs.runner import run_if_free
from preservation.packages.descriptions.description import Description
from preservation.storage import spool
from tests.archives import files_in, noise
from tests.crashes import crash_points, killed_at
from tests.lifecycle import delete, person, revise
from tests.services import summary
from tests.tape.test_recovery import run as run_label

OLD, NEW = {"a.bin": noise(50_000)}, {"b.txt": b"second", "c.txt": b"thoughts"}


def bag_of(archive, package, **choices):
    result, folder = archive.restore(package, **choices)
    assert result["failed"] == []
    bagit.Bag(str(bag := folder / str(package.id))).validate()
    return bag


def times_in(folder):
    own = (p for p in folder.rglob("*") if p.name not in ("data", "metadata", "submission"))
    return {path.relative_to(folder): int(path.lstat().st_mtime) for path in own}


@pytest.mark.long
def test_every_version_is_preserved_and_can_be_restored(archive):
    package = archive.preserve(OLD)
    redescribe(package, Description("Minutes", creators=("The clerk",)))
    assert revise(archive, package, NEW).version == 3
    assert (archive.state(package), package.title, package.files) == ("staged", "Minutes", 2)
    redescribe(package, Description("Agenda"))
    archive.flush()
    assert archive.state(package) == "preserved"
    told = [(v["base"], v["title"]) for v in summary(package)["versions"]]
    assert told == [(None, "folder"), (1, "Minutes"), (None, "Minutes"), (3, "Agenda")]
    for number, files in enumerate([OLD, OLD, NEW, NEW], 1):
        bag = bag_of(archive, package, version=number, site="remote")
        assert files_in(bag / "data/objects") == files
        assert f'LABEL="{told[number - 1][1]}"' in (bag / "METS.xml").read_text()
    assert archive.restored(package, file="b.txt") == {"b.txt": b"second"}
    assert "no version 5" in archive.restore(package, version=5)[0]["failed"][0]["reason"]
    assert sum(holding.files for holding in format_inventory()) == 2
    assert archive.audit()["findings"] == []


@pytest.mark.long
def test_a_description_needs_no_tape_and_is_laid_over_a_deposited_bag(archive):
    source = archive.new_folder()
    (source / "a.bin").write_bytes(noise(500_000))
    bagit.make_bag(str(source), checksums=["sha256"])
    (source / "notes/empty").mkdir(parents=True)
    package = ingest(source, Family.objects.get()).package
    archive.flush()
    (record := archive.new_folder() / "dc.xml").write_text("<dc><title>Corrected</title></dc>")
    with archive.offline("primary"), archive.offline("remote"):
        version = redescribe(package, record, user=person("clerk")).version
    assert version.size < 50_000
    assert package.events.get(type="metadata modification").agent == "clerk"
    archive.flush()

    bag = bag_of(archive, package, site="remote")
    assert (bag / "metadata/dc.xml").read_bytes() == record.read_bytes()
    assert (bag / "metadata/submission/bagit.txt").exists()
    assert (bag / "metadata/submission/notes/empty").is_dir()
    result, labelled = run_label(archive)
    assert (result.returncode, result.stderr) == (0, "")
    untarred = archive.new_folder()
    for strip in archive.strips(package, "primary"):
        subprocess.run(["tar", "-xf", strip, "-C", untarred], check=True)
    for other in (labelled / bag.name, untarred / bag.name):
        assert (files_in(other), times_in(other)) == (files_in(bag), times_in(bag))


def test_a_bad_revision_changes_nothing(archive):
    package = archive.deposit(OLD)
    (junk := archive.new_folder() / "junk.xml").write_text("<recipe/>")
    for given, cause in [
        (junk, "no description"),
        (Description(), "empty"),
        (Description("folder"), "same"),
    ]:
        with pytest.raises(Rejected, match=cause):
            redescribe(package, given)
    set_rules(package.family, ["creators"])
    with pytest.raises(Rejected, match="requires creators"):
        redescribe(package, Description("Anonymous"))
    delete(package)
    with pytest.raises(Rejected, match="deleted"):
        redescribe(package, Description("Late", creators=("Someone",)))
    assert "deleted" in revise(archive, package, NEW).reason
    assert package.versions.count() == 1


def test_a_spreadsheet_can_correct_a_description(archive):
    package = archive.deposit(OLD)
    (sheet := archive.new_folder() / "m.csv").write_text("title,creator\nLedger,The clerk\n")
    redescribe(package, sheet)
    assert (package.title, package.description["creators"]) == ("Ledger", ["The clerk"])


def test_revisions_at_once_take_turns(archive):
    package = archive.deposit(OLD)

    def act(number):
        with closing(connection):
            own = Package.objects.get()
            if number:
                return redescribe(own, Description(f"Title {number}")).version.number
            return revise(archive, own, NEW).version

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(act, range(4))) == [2, 3, 4, 5]
    assert files_in(bag_of(archive, package) / "data/objects") == NEW


@pytest.mark.long
def test_a_killed_revision_leaves_the_package_whole(archive):
    package = archive.deposit(OLD)

    def titled(title):
        return lambda: redescribe(package, Description(title))

    points = len(crash_points(titled("First")))
    for point in range(1, points + 1):
        assert killed_at(point, titled(f"Killed at {point}"))
    redescribe(package, Description("Last"))
    spooled = {path.name for path in spool.folder("packages").iterdir()}
    assert spooled == {f"{version}.tar" for version in package.versions.all()}
    for version in package.versions.all():
        assert archive.restored(package, version=version.number) == OLD


def test_a_package_deleted_while_it_is_revised_stays_deleted(archive, monkeypatch):
    package, prepare = archive.deposit(OLD), spool.prepare
    monkeypatch.setattr(spool, "prepare", lambda *given: (delete(package), prepare(*given))[1])
    assert "has been deleted" in revise(archive, package, NEW).reason
    assert (archive.state(package), list(spool.folder("packages").iterdir())) == ("deleted", [])


def test_a_download_lists_the_version_that_was_recalled(archive):
    package = archive.deposit(OLD)
    redescribe(package, Description("Minutes"))
    recall = recall_packages(Caller(person("reader")), [package])
    recall.job = run_if_free(recall.job_id)
    revise(archive, package, NEW)
    (file,) = downloads.files_of(recall, package)
    (content,) = downloads.one_file(recall, package, file.id).parts()
    assert content.path.read_bytes() == OLD["a.bin"]
