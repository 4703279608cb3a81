"""No one damaged tag file or tar header costs a sound file, even on the only copy."""

import os
from dataclasses import replace

import pytest

from preservation.catalogue.models import Copy, File, Finding
from preservation.ingest.deposits import ingest
from preservation.ingest.description_revisions import redescribe
from preservation.ingest.families import ensure_family
from preservation.packages.descriptions.description import Description
from tests.archives import files_in, flip, noise

FILES = {f"scans/{number}.bin": noise(700, number) for number in range(30)}
REMADE = ["bagit.txt", "manifest-sha256.txt", "inventory.jsonl", "tagmanifest-sha256.txt"]


def spoil(archive, package, path, shift=None, number=1):
    file = File.objects.get(version__number=number, path=path)
    copy = Copy.objects.get(version=file.version, container__target__site__name="primary")
    strip = copy.container.pieces.get().group.strips.get()
    at = copy.offset + file.offset + (file.size // 2 if shift is None else shift)
    flip(archive.cartridge(strip.cartridge.barcode) / f"{strip.file:06}", at)


def entries():
    return list(File.objects.order_by("version__number").entries())


@pytest.mark.parametrize("path", ["METS.xml", "bag-info.txt"])
def test_a_tag_file_that_cannot_be_made_again_is_all_that_is_lost(archive, recover, path):
    package = archive.preserve(FILES)
    listed = entries()
    spoil(archive, package, path)
    found = recover(archive, "primary")
    assert entries() == listed
    (problem,) = found["problems"]
    assert problem.startswith(f"No copy at hand gives {path} of")
    result, folder = archive.restore(package, partial=True)
    assert result["restored"] == []
    assert not (folder / str(package.id) / path).exists()
    assert files_in(folder / str(package.id) / "data/objects") == FILES


@pytest.mark.long
@pytest.mark.parametrize(
    ("path", "shift"),
    [(path, None) for path in REMADE]
    + [(path, -400) for path in ("bagit.txt", "METS.xml", *REMADE[2:])],
)
def test_a_bag_is_whole_despite_a_damaged_manifest_or_header(archive, recover, path, shift):
    package = archive.preserve(FILES)
    listed, bag = entries(), files_in(archive.restore(package)[1])
    spoil(archive, package, path, shift)
    found = recover(archive, "primary")
    assert (found["problems"], found["lost"], entries()) == ([], [], listed)
    assert Finding.objects.get().kind == "unpointed"
    assert files_in(archive.restore(package)[1]) == bag
    assert [finding["repaired"] for finding in archive.audit()["findings"]] == [True]


@pytest.mark.long
def test_without_its_inventory_a_bag_is_listed_from_headers_and_mets(archive, recover, monkeypatch):
    def identify(self, payload, entries):
        for each in (payload, entries):
            each[-1] = replace(each[-1], puid="fmt/4", format_name="GIF <&>", format_version="89a")

    monkeypatch.setattr("preservation.ingest.file_steps.step.StepResult.enter_in", identify)
    folder = archive.new_folder()
    (folder / "empty").mkdir()
    (folder / "link").symlink_to("x" * 150)
    odd = folder / os.fsdecode(b"z 100%\n\xff" + b"n" * 120)
    odd.write_bytes(b"GIF89a")
    odd.chmod(0o755)
    os.utime(odd, (-5, -5))
    package = ingest(folder, ensure_family("default")[0]).package
    archive.flush()
    listed = entries()
    assert any(entry.puid for entry in listed)
    spoil(archive, package, "inventory.jsonl")
    assert recover(archive, "primary")["problems"] == []
    assert entries() == listed


@pytest.mark.long
@pytest.mark.parametrize("path", REMADE[1:3])
def test_a_version_of_tag_files_alone_survives_the_same(archive, recover, path):
    package = archive.preserve(FILES)
    redescribe(package, Description("Scans"))
    archive.flush()
    spoil(archive, package, path, number=2)
    assert recover(archive, "primary")["problems"] == []
    assert archive.restored(package) == FILES


@pytest.mark.long
def test_a_recovery_combines_two_sites_to_read_the_tag_files(new_archive, recover):
    archive = new_archive(scheme="1+0", layout="single")
    package = archive.preserve(FILES)
    inventory = File.objects.get(path="inventory.jsonl")
    for site, shift in (("primary", 0), ("remote", 100)):
        (tape,) = archive.strips(package, site)
        flip(tape, inventory.offset + shift)
        flip(tape, shift)  # the first header, so that the headers give no list either
    assert recover(archive, "primary", "remote")["problems"] == []
    assert archive.restored(package) == FILES
