"""Sound copies outvote a wrong digest in the catalogue, and altered ones never do."""

import hashlib
from dataclasses import replace

import pytest

from preservation.alerts.check import check_conditions
from preservation.alerts.conditions.catalogue import catalogue_corrected
from preservation.catalogue.models import (
    Alert,
    Cartridge,
    CatalogueCorrection,
    Copy,
    File,
    Finding,
    Record,
    Strip,
    Version,
)
from preservation.ingest.description_revisions import redescribe
from preservation.layouts.maps import checksum
from preservation.packages.descriptions.description import Description
from preservation.packages.inventory import MANIFEST
from preservation.packages.listing import completed, derived_content
from preservation.tape.index import Index
from preservation.tape.label import Label
from preservation.units import KIB
from tests.archives import flip, noise
from tests.recalling import ask, received
from tests.services import acknowledge
from tests.visitors import work

FILES = {"a.bin": noise(40 * KIB, 1), "notes/b.txt": b"Reel one"}
WRONG = "0" * 64


def file_a():
    return File.objects.filter(path__endswith="a.bin")


def wrong_checksums(**which):
    for strip in Strip.objects.filter(length__gt=0, **which):
        first, *rest = bytes(strip.checksums)
        Strip.objects.filter(pk=strip.pk).update(checksums=bytes([first ^ 1, *rest]))


IN_A_BAG = {
    "SHA-256": lambda: file_a().update(sha256=WRONG),
    "no digest at all": lambda: file_a().update(sha256="é"),
    "size": lambda: file_a().update(size=10**12),
    "offset": lambda: file_a().update(offset=7),
    "path": lambda: file_a().update(path="data/objects/q.bin"),
    "kind": lambda: file_a().update(kind="fild"),
    "time": lambda: file_a().update(mtime=5),
    "format": lambda: file_a().update(puid="fmt/1"),
    "row": lambda: file_a().delete(),
    "tag manifest": lambda: File.objects.filter(path__startswith="tagman").update(sha256=WRONG),
    "seal": lambda: Version.objects.update(seal=WRONG),
    "bag size": lambda: Version.objects.update(size=10**12),
    "tags offset": lambda: Version.objects.update(tags_offset=10**12),
    "every digest": lambda: (File.objects.update(sha256=WRONG), Version.objects.update(seal=WRONG)),
}
ON_A_CARTRIDGE = {
    "block checksums": wrong_checksums,
    "parity's checksums": lambda: wrong_checksums(member=2),
    "labels": lambda: Record.objects.filter(file=0).update(checksum=WRONG),
    "lone index": lambda: records("primary").filter(file=2).update(checksum=WRONG),
    "one of a set's indexes": lambda: Record.objects.filter(
        pk=records("remote").filter(file=2).first().pk
    ).update(checksum=WRONG),
    "journal": lambda: records("primary").filter(file=3).update(checksum=WRONG),
}


def records(site):
    return Record.objects.filter(cartridge__site__name=site)


def digests():
    return (
        [
            (v.seal, v.size, v.tags_offset, list(v.files.all().entries()))
            for v in Version.objects.all()
        ],
        {strip.pk: bytes(strip.checksums) for strip in Strip.objects.all()},
        dict(Record.objects.values_list("pk", "checksum")),
    )


def assert_corrected_and_nothing_blamed(archive, package):
    assert archive.state(package) == "preserved"
    assert not Finding.objects.exists()
    assert not Cartridge.objects.filter(suspect=True).exists()
    assert package.events.filter(detail__startswith="The catalogue was wrong").exists()
    assert list(catalogue_corrected())


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", options='[tape]\nblock_size = "16K"\n')


@pytest.mark.parametrize("error", IN_A_BAG | ON_A_CARTRIDGE)
def test_an_audit_corrects_the_catalogue_and_blames_no_cartridge(archive, error):
    package = archive.preserve(FILES)
    right = digests()
    (IN_A_BAG | ON_A_CARTRIDGE)[error]()
    result = archive.audit()
    assert (result["findings"], result["lost"], result["unfinished"]) == ([], [], [])
    assert result["catalogue_corrections"]
    assert digests() == right
    assert_corrected_and_nothing_blamed(archive, package)


@pytest.mark.parametrize("site", ["primary", "remote"])
@pytest.mark.parametrize("error", ["SHA-256", "path", "block checksums"])
def test_a_restore_from_one_site_corrects_the_catalogue(archive, error, site):
    package = archive.preserve(FILES)
    (IN_A_BAG | ON_A_CARTRIDGE)[error]()
    assert archive.restored(package, site=site) == FILES
    assert_corrected_and_nothing_blamed(archive, package)


def test_recalls_that_are_read_together_correct_the_catalogue(archive):
    package = archive.preserve(FILES)
    file_a().update(sha256=WRONG)
    recalls = [ask(package, by=name) for name in ("one", "two")]
    work()
    assert [received(recall, package) for recall in recalls] == [FILES, FILES]
    assert_corrected_and_nothing_blamed(archive, package)


@pytest.mark.parametrize("layout", ["parallel", "vertical"])
def test_wrong_block_checksums_do_not_stop_parity_from_replacing_a_cartridge(new_archive, layout):
    archive = new_archive(scheme="2+1", layout=layout, drives=1)
    package = archive.preserve(FILES)
    wrong_checksums(cartridge__site__name="remote")
    gone = archive.strips(package, "remote")[0].parent.name
    archive.lose(gone)
    assert archive.restored(package, site="remote") == FILES
    assert {finding.cartridge.barcode for finding in Finding.objects.all()} == {gone}


@pytest.mark.long
@pytest.mark.parametrize("error", ["SHA-256", "seal"])
def test_a_repair_and_a_first_write_go_on_with_the_right_digest(archive, error):
    package = archive.preserve(FILES)
    archive.lose(*archive.barcodes(package, "primary"))
    archive.audit(repair=False)
    staged = archive.deposit(FILES)
    IN_A_BAG[error]()
    archive.flush()
    assert (archive.state(package), archive.state(staged)) == ("preserved", "preserved")
    assert archive.restored(package, site="primary") == FILES


def test_a_new_description_does_not_put_a_wrong_digest_in_its_manifest(archive):
    package = archive.preserve(FILES)
    file_a().update(sha256=WRONG)
    redescribe(package, Description("Reels"))
    _, folder = archive.restore(package)
    manifest = (folder / str(package.id) / MANIFEST).read_text()
    assert hashlib.sha256(FILES["a.bin"]).hexdigest() in manifest


def test_a_write_goes_on_after_a_record_whose_checksum_the_catalogue_has_wrong(archive):
    barcodes = archive.barcodes(archive.preserve(FILES), "primary")
    records("primary").update(checksum=WRONG)
    assert archive.barcodes(archive.preserve(FILES), "primary") == barcodes
    assert not Cartridge.objects.filter(suspect=True).exists()


def forge(archive, package):
    """Alter a file on the primary, with manifests, block checksums and an index to match."""
    version = package.newest_version()
    (tape,) = archive.strips(package, "primary")
    file = file_a().get()
    flip(tape, file.offset)
    bag = bytearray(tape.read_bytes())
    entries = list(version.files.all().entries())[:-2]
    for number, entry in enumerate(entries):
        end = entry.offset + entry.size
        if entry.path == MANIFEST:
            bag[entry.offset : end] = b"".join(derived_content(MANIFEST, entries))
        if entry.sha256:
            digest = hashlib.sha256(bag[entry.offset : end]).hexdigest()
            entries[number] = replace(entry, sha256=digest)
    entries = completed(version.root, entries)
    for entry in entries[-2:]:
        content = b"".join(derived_content(entry.path, entries))
        bag[entry.offset : entry.offset + entry.size] = content
    tape.write_bytes(bag)
    index = Index.decode(tape.with_name("000002").read_bytes())
    blocks = (bag[at : at + 16 * KIB] for at in range(0, len(bag), 16 * KIB))
    index.facts["group"]["strips"][0]["crc32c"] = b"".join(map(checksum, blocks)).hex()
    tape.with_name("000002").write_bytes(index.encode())
    return tape.parent.name


def test_a_copy_altered_with_its_manifests_and_index_does_not_outvote_the_catalogue(archive):
    package = archive.preserve(FILES)
    right, barcode = digests(), forge(archive, package)
    result, _ = archive.restore(package, site="primary")
    assert "a.bin" in result["failed"][0]["reason"]
    findings = archive.audit(repair=False)["findings"]
    assert {finding["cartridge"] for finding in findings} == {barcode}
    assert digests() == right
    assert not CatalogueCorrection.objects.exists()


@pytest.mark.parametrize("error", ["SHA-256", "seal"])
def test_a_wrong_catalogue_is_corrected_from_the_sound_copy_not_the_altered_one(archive, error):
    package = archive.preserve(FILES)
    right = digests()
    forge(archive, package)
    IN_A_BAG[error]()
    assert archive.audit(repair=False)["lost"] == []
    assert digests() == right
    assert archive.restored(package) == FILES


def test_one_copy_alone_does_not_outvote_a_catalogue_that_confirms_nothing(archive):
    package = archive.preserve(FILES)
    archive.lose(*archive.barcodes(package, "remote"))
    IN_A_BAG["every digest"]()
    assert archive.restore(package)[0]["restored"] == []
    assert not CatalogueCorrection.objects.exists()


def test_a_label_that_another_release_wrote_is_confirmed_by_its_like(archive, monkeypatch):
    package = archive.preserve(FILES)
    right, encode = digests(), Label.encode
    monkeypatch.setattr(Label, "encode", lambda self, program=b"later": encode(self, program))
    records("primary").filter(file=0).update(checksum=WRONG)
    assert archive.audit(site="primary")["findings"] == []
    assert digests() == right
    assert_corrected_and_nothing_blamed(archive, package)


def test_a_label_with_another_program_and_a_fitting_checksum_is_damage(archive):
    (barcode,) = archive.barcodes(archive.preserve(FILES), "primary")
    path = archive.cartridge(barcode) / "000000"
    content = path.read_bytes()
    path.write_bytes(Label.decode(content).encode(Label.program_in(content).swapcase()))
    (finding,) = archive.audit(repair=False)["findings"]
    assert finding["detail"] == "Silent error: the label."
    assert Copy.objects.filter(state="damaged").count() == 1


def test_the_alert_names_the_field_and_ends_when_acknowledged(archive):
    package = archive.preserve(FILES)
    for _ in range(2):
        file_a().update(sha256=WRONG)
        archive.restored(package)
        check_conditions()
        alert = Alert.objects.open().get()
        assert f"the SHA-256 of a.bin, in version 1 of package “{package.title}”" in alert.title
        acknowledge(alert.pk)
        check_conditions()
        assert not Alert.objects.open().exists()
