"""Packages that other tools made, from ingest to tape and back."""

import shutil

import pytest

from preservation.catalogue.models import Event, EventType, Family
from preservation.ingest.deposits import ingest
from preservation.ingest.families import ensure_family
from tests.archives import files_in


@pytest.mark.parametrize(
    ("name", "bag", "verified"),
    [
        ("aptrust-example.edu.tagsample_good.tar", "example.edu.tagsample_good", "MD5 of 4 files"),
        ("archivematica-SimpleBagWithProcessingMCP.zip", ".", "SHA-512 of 4 files"),
        ("slub-newspaper-bag.tar", "small_initial_ingest", "in tagmanifest-"),
        ("eark-Simple-EARK-SIP.zip", None, "SHA-256 of 10 files in METS.xml"),
    ],
)
def test_a_real_package_comes_back_whole(archive, shared_data, tmp_path, name, bag, verified):
    sent = shared_data / "packages" / name
    package = ingest(sent, ensure_family(Family.DEFAULT)[0]).package
    archive.flush()
    result, folder = archive.restore(package)
    assert result["failed"] == []
    restored = folder / str(package.id)
    shutil.unpack_archive(sent, tmp_path)
    if bag:
        assert files_in(restored / "data/objects") == files_in(tmp_path / bag / "data")
        shutil.rmtree(tmp_path / bag / "data")
        assert files_in(restored / "metadata/submission") == files_in(tmp_path / bag)
    else:
        assert files_in(restored / "data/objects") == files_in(tmp_path)
    checks = Event.objects.filter(type=EventType.FIXITY_CHECK, detail__startswith="The supplied")
    assert verified in checks.get().detail


def test_the_broken_bag_is_refused_for_its_missing_file(archive, shared_data):
    sent = shared_data / "packages" / "aptrust-example.edu.sample_missing_data_file.tar"
    deposit = ingest(sent, ensure_family(Family.DEFAULT)[0])
    assert deposit.package is None
    assert "data/datastream-DC is listed in manifest-md5.txt" in deposit.reason
