import pytest

from preservation.catalogue.models import Audit, Cartridge, Strip
from preservation.units import KIB, MIB
from tests.archives import files_in, flip, noise

pytestmark = pytest.mark.long

FILES = {"a.bin": noise(MIB, 1), "b.bin": noise(MIB, 2), "c.txt": b"small"}


def named(result):
    return {(f["site"], f["cartridge"], f["kind"], f["repaired"]) for f in result["findings"]}


def assert_whole_again(archive, package):
    assert archive.audit()["findings"] == []
    assert archive.state(package) == "preserved"
    for site in ("primary", "remote"):
        result, _ = archive.restore(package, site=site)
        assert result["corrected"] == {"pointed": 0, "unpointed": 0}
        assert archive.restored(package, site=site) == FILES


def test_a_sound_archive_has_no_findings(archive):
    archive.preserve(FILES)
    result = archive.audit()
    assert (result["findings"], result["lost"], result["copies"]) == ([], [], 2)
    assert result["mounts"] == 1 + 6 + 2  # and at each site one blank, to see that it is one


def test_silent_error_is_located_on_any_cartridge(archive):
    package = archive.preserve(FILES)
    for member in range(6):
        strip = archive.strips(package, "remote")[member]
        flip(strip)
        assert named(archive.audit()) == {("remote", strip.parent.name, "unpointed", True)}
        assert strip.parent.name not in archive.barcodes(package, "remote")
    assert_whole_again(archive, package)


def test_syndromes_alone_name_the_cartridge(archive):
    package = archive.preserve(FILES)
    Strip.objects.update(checksums=b"")
    strip = archive.strips(package, "remote")[3]
    flip(strip, length=100)
    with archive.offline("primary"):
        result = archive.audit(site="remote")
    assert named(result) == {("remote", strip.parent.name, "unpointed", True)}
    assert_whole_again(archive, package)


def test_sha_256_catches_what_no_block_checksum_does(archive):
    package = archive.preserve(FILES)
    Strip.objects.update(checksums=b"")
    (strip,) = archive.strips(package, "primary")
    flip(strip)
    assert archive.restore(package, site="primary")[0]["restored"] == []
    assert named(archive.audit()) == {("primary", strip.parent.name, "unpointed", True)}
    assert_whole_again(archive, package)


def test_a_restore_corrects_a_silent_error_beside_a_lost_cartridge(archive):
    package = archive.preserve(FILES)
    strips = archive.strips(package, "remote")
    flip(strips[0], 1000)
    archive.lose(strips[1].parent.name)
    result, folder = archive.restore(package, site="remote")
    assert files_in(folder / str(package.id) / "data/objects") == FILES
    assert result["corrected"] == {"pointed": 3, "unpointed": 1}
    assert archive.state(package) == "degraded"


def test_a_read_falls_back_from_the_primary_to_the_remote(archive):
    package = archive.preserve(FILES)
    with archive.offline("primary"):
        assert archive.restored(package) == FILES
    flip(archive.strips(package, "primary")[0])
    assert archive.restored(package) == FILES


def test_three_lost_cartridges_fail_clearly_and_are_rebuilt_from_the_other_site(archive):
    package = archive.preserve(FILES)
    gone = archive.barcodes(package, "remote")[:3]
    archive.lose(*gone)
    result, folder = archive.restore(package, site="remote")
    (failure,) = result["failed"]
    assert "a.bin" in failure["reason"] and all(code in failure["reason"] for code in gone)
    assert list(folder.iterdir()) == []
    assert named(archive.audit()) == {("remote", code, "pointed", True) for code in gone}
    assert_whole_again(archive, package)


@pytest.mark.parametrize("site", ["primary", "remote"])
@pytest.mark.parametrize("file", range(4), ids=["label", "strip", "index", "journal"])
@pytest.mark.parametrize("kind", ["unpointed", "pointed"])
def test_damage_to_any_tape_file_is_found_and_mended(archive, site, file, kind):
    package = archive.preserve(FILES)
    barcode = archive.barcodes(package, site)[-1]
    path = archive.cartridge(barcode) / f"{file:06}"
    flip(path) if kind == "unpointed" else path.write_bytes(path.read_bytes()[:100])
    assert named(archive.audit()) == {(site, barcode, kind, True)}
    assert_whole_again(archive, package)


def test_without_repair_nothing_is_written(archive):
    package = archive.preserve(FILES)
    (strip,) = archive.strips(package, "primary")
    flip(strip)
    files = sorted(Cartridge.objects.values_list("barcode", "files"))
    for _ in range(2):
        result = archive.audit(repair=False)
        assert named(result) == {("primary", strip.parent.name, "unpointed", False)}
    assert sorted(Cartridge.objects.values_list("barcode", "files")) == files
    assert archive.state(package) == "degraded"


def test_a_cartridge_that_comes_back_is_not_rebuilt(archive):
    package = archive.preserve(FILES)
    barcodes = archive.barcodes(package, "remote")
    with archive.away(archive.cartridge(barcodes[0])):
        assert archive.audit(repair=False)["findings"]
    assert_whole_again(archive, package)
    assert archive.barcodes(package, "remote") == barcodes


def test_two_damaged_copies_make_one_whole_one(archive):
    package = archive.preserve(FILES)
    flip(archive.strips(package, "primary")[0], 900 * KIB)
    for strip in archive.strips(package, "remote")[:3]:
        flip(strip, 100 * KIB)
    for site in ("primary", "remote"):
        assert "a.bin" in archive.restore(package, site=site)[0]["failed"][0]["reason"]
    result = archive.audit()
    assert result["lost"] == []
    assert [finding["repaired"] for finding in result["findings"]] == [True] * 4
    assert_whole_again(archive, package)


def test_a_tar_header_that_no_copy_has_is_made_again(archive):
    package = archive.preserve(FILES)
    flip(archive.strips(package, "primary")[0], 10)
    for strip in archive.strips(package, "remote")[:3]:
        flip(strip, 10)
    assert archive.audit()["lost"] == []
    assert_whole_again(archive, package)


def test_what_cannot_be_mended_is_listed_and_the_rest_stays_readable(archive):
    package, neighbour = archive.deposit(FILES), archive.deposit({"n.bin": noise(2 * MIB)})
    archive.flush()
    flip(archive.strips(package, "primary")[0], 100 * KIB)
    archive.lose(*archive.barcodes(package, "remote"))
    result = archive.audit()
    assert result["lost"] == [
        {"package": str(package.id), "files": ["a.bin"], "title": package.title}
    ]
    assert (archive.state(package), archive.state(neighbour)) == ("lost", "preserved")
    assert archive.restored(package, file="b.bin") == {"b.bin": FILES["b.bin"]}
    _, folder = archive.restore(package, partial=True)
    assert files_in(folder / str(package.id) / "data/objects").keys() == {"b.bin", "c.txt"}


def test_a_few_bad_stripes_rewrite_only_the_packages_in_them(archive):
    packages = [archive.deposit({"f.bin": noise(MIB, seed)}) for seed in range(8)]
    archive.flush()
    before = [archive.strips(package, "remote") for package in packages]
    flip(before[0][0], 10)
    assert archive.audit()["findings"][0]["repaired"]
    after = [archive.strips(package, "remote") for package in packages]
    assert after[0] != before[0] and after[1:] == before[1:]
    assert archive.audit()["findings"] == []


def test_an_offline_site_is_neither_passed_nor_written_off(archive):
    package = archive.preserve(FILES)
    with archive.offline("remote"):
        result = archive.audit()
    assert result["findings"] == [] and "remote is offline" in result["unfinished"][0]
    assert Audit.objects.get(site__name="remote").state == "unfinished"
    assert archive.state(package) == "preserved"


def test_the_files_that_survive_a_loss_are_protected_again(archive):
    package = archive.preserve(FILES)
    (strip,) = archive.strips(package, "primary")
    flip(strip, 100 * KIB)
    archive.lose(*archive.barcodes(package, "remote"))
    lost = [{"package": str(package.id), "files": ["a.bin"], "title": package.title}]
    assert archive.audit()["lost"] == lost
    with archive.away(strip.parent):
        assert archive.audit()["lost"] == lost
        for site in ("primary", "remote"):
            assert archive.restored(package, site=site, file="b.bin") == {"b.bin": FILES["b.bin"]}
            assert archive.restore(package, site=site, file="a.bin")[0]["restored"] == []
    flip(strip, 100 * KIB)  # as it was
    assert archive.audit()["lost"] == []
    assert_whole_again(archive, package)


def test_bytes_added_to_a_tape_file_are_found(archive):
    package = archive.preserve(FILES)
    (strip,) = archive.strips(package, "primary")
    strip.write_bytes(strip.read_bytes() + b"junk")
    assert named(archive.audit()) == {("primary", strip.parent.name, "unpointed", True)}
