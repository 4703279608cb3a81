import os
import resource
import subprocess
from pathlib import Path

import bagit
import pytest

from preservation.catalogue.models import Deposit, File, Package
from preservation.errors import Unfinished, WrongUsage
from preservation.ingest.deposits import ingest
from preservation.ingest.families import ensure_family
from preservation.packages.inventory import read_entries
from preservation.storage import spool
from tests.ingest.spools import spooled


def test_real_folder_becomes_a_bag_that_other_tools_accept(family, shared_data, tmp_path):
    source, metadata = shared_data / "formats", shared_data / "metadata" / "dc-oai-getrecord.xml"
    deposit = ingest(source, family, metadata=metadata)

    assert (deposit.state, deposit.package_id) == ("accepted", deposit.id)
    package = deposit.package
    assert (package.title, package.state) == ("Sample Title", "staged")
    assert package.description["dates"] == ["2011"]
    assert package.files == len(list(source.iterdir())) == File.objects.deposited().count()
    assert package.bytes == sum(path.stat().st_size for path in source.iterdir())
    packed = spool.path_of(package.newest_version())
    subprocess.run(["tar", "-xf", packed, "-C", tmp_path], check=True)
    bag = tmp_path / str(package.id)
    bagit.Bag(str(bag)).validate()
    subprocess.run(["diff", "-r", source, bag / "data" / "objects"], check=True)
    assert (bag / "metadata" / metadata.name).read_bytes() == metadata.read_bytes()


def test_catalogue_tells_the_same_story_as_the_bag(family, letters, depositor):
    (letters / "empty").touch()
    (letters / os.fsdecode(b"caf\xe9")).symlink_to("a.txt")
    deposit = ingest(letters, family, depositor=depositor)

    version = deposit.package.newest_version()
    packed = spool.path_of(version).read_bytes()
    assert len(packed) == version.size
    with spool.path_of(version).open("rb") as tags:
        tags.seek(version.tags_offset)
        assert list(version.files.entries()) == read_entries(tags, version.tags_offset)
    ingestion, digest, scan, formats = deposit.package.events.all()
    assert (scan.type, formats.type) == ("virus check", "format identification")
    assert (ingestion.type, ingestion.outcome) == ("ingestion", "warning")
    assert (ingestion.agent, digest.type) == ("depositor", "message digest calculation")
    assert str(ingestion.id).encode() in packed
    assert "Empty files: empty." in deposit.warnings


def test_package_without_a_description_is_named_after_its_source(family, letters, monkeypatch):
    monkeypatch.chdir(letters)
    assert ingest(Path(), family).package.title == "letters"
    assert ingest(Path("a.txt"), family).package.title == "a.txt"


def test_progress_is_reported(family, letters):
    seen = []
    ingest(letters, family, watcher=lambda job: seen.append(dict(job.progress)))
    assert {"step": "Packing", "done": 0, "total": 100_001} in seen


@pytest.mark.parametrize(
    ("source", "metadata", "reason"),
    [
        ("absent", None, "absent does not exist"),
        ("letters", "absent.xml", "absent.xml does not exist"),
        ("letters", "letters", "letters is not a file"),
        ("letters", "letters/b.txt", "b.txt is not well-formed XML: line 1"),
    ],
)
def test_bad_input_is_rejected_and_leaves_nothing(family, letters, source, metadata, reason):
    folder = letters.parent
    deposit = ingest(folder / source, family, metadata=metadata and folder / metadata)
    assert deposit.state == "rejected"
    assert reason in deposit.reason
    assert not Package.objects.exists()
    assert spooled() == []


def test_archive_cannot_be_deposited_in_itself(archive, family):
    assert "own working files" in ingest(archive.home.path, family).reason


@pytest.mark.parametrize("limit", [50_000, 100_100], ids=["payload", "tag files"])
def test_full_spool_records_nothing(archive, family, letters, limit):
    archive.configure(f"[spool]\nlimit = {limit}")
    with pytest.raises(Unfinished, match="spool is full"):
        ingest(letters, family)
    assert not Deposit.objects.exists()
    assert not Package.objects.exists()
    assert spooled() == []


def test_disk_that_fills_while_packing_records_nothing(family, letters):
    os.truncate(letters / "a.txt", 20_000_000)
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000_000, before[1]))
    try:
        with pytest.raises(Unfinished, match="disk is full"):
            ingest(letters, family)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert not Deposit.objects.exists()
    assert spooled() == []


def test_family_is_made_once_with_the_default_policy(archive):
    made, is_new = ensure_family("Cafe\u0301 records")
    assert (is_new, made.policy.name) == (True, "default")
    assert ensure_family(" Caf\u00e9 records") == (made, False)


@pytest.mark.parametrize("name", ["", " ", "a/b", "a\nb", "x" * 101, "caf\udce9"])
def test_unfit_family_name_is_refused(name):
    with pytest.raises(WrongUsage, match="cannot name a family"):
        ensure_family(name)
