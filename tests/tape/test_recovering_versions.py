"""The label's program, on packages that have been revised or salvaged."""

import bagit
import pytest

from preservation.catalogue.models import Copy
from preservation.ingest.description_revisions import redescribe
from preservation.packages.descriptions.description import Description
from preservation.storage.ledger.lookups import site_named
from tests.archives import files_in, flip, noise
from tests.lifecycle import revise
from tests.services import replicate
from tests.tape.test_recovery import run

OLD, NEW = {"a.bin": noise(50_000)}, {"b.txt": b"second"}


@pytest.mark.long
def test_versions_are_told_apart_with_or_without_indexes(archive):
    package = archive.deposit(OLD)
    redescribe(package, Description("Minutes"))
    revise(archive, package, NEW)
    redescribe(package, Description("Agenda"))
    archive.flush()
    for index in archive.library("primary").folder.glob("cartridges/*/0*"):
        if index.read_bytes().startswith(b"STRONGROOM INDEX"):
            index.unlink()
    for site in ("primary", "remote"):
        for options, title, files in [([], "Agenda", NEW), (["--version", "2"], "Minutes", OLD)]:
            result, to = run(archive, *options, sites=[site])
            assert (result.returncode, result.stderr) == (0, "")
            (bag := bagit.Bag(str(to / str(package.id)))).validate()
            assert bag.info["External-Description"] == title
            assert files_in(to / str(package.id) / "data/objects") == files


@pytest.mark.long
def test_a_version_that_never_reached_the_site_gives_way_to_the_one_before(archive):
    package = archive.preserve(OLD)
    revise(archive, package, NEW)
    replicate([site_named("remote")], repairs_only=True)  # tells of it, and leaves it in the spool
    result, to = run(archive)
    assert (result.returncode, "restored version 1 instead" in result.stderr) == (1, True)
    assert files_in(to / str(package.id) / "data/objects") == OLD


@pytest.mark.long
def test_a_salvaged_copy_gives_all_but_its_holes(archive):
    package = archive.preserve(OLD | NEW)
    (original,) = archive.strips(package, "primary")
    sound = original.read_bytes()
    archive.lose(*archive.barcodes(package, "remote"))
    for path in ("data/objects/a.bin", "METS.xml"):
        flip(original, package.newest_version().files.get(path=path).offset + 9)
    archive.audit()
    assert Copy.objects.filter(state="salvaged").count() == 2
    result, to = run(archive)
    assert (result.returncode, len(result.stderr.splitlines())) == (1, 2)
    assert "a.bin" in result.stderr
    assert "METS.xml" in result.stderr
    assert files_in(to / str(package.id) / "data/objects") == NEW

    original.write_bytes(sound)
    original.parent.rename(archive.library("remote").folder / "read last")
    result, to = run(archive)
    assert (result.returncode, result.stderr) == (0, "")
    assert files_in(to / str(package.id) / "data/objects") == OLD | NEW
