import pytest

from preservation.actions.caller import Caller
from preservation.actions.retention import approve_deletion, request_deletion
from preservation.catalogue.models import Cartridge, CartridgeSet, Copy, Record, Site, User
from preservation.errors import Rejected, Unfinished, WrongUsage
from preservation.jobs.runner import run_now
from preservation.storage.backends import backend_of
from preservation.storage.operations.repack import sparse_sets
from preservation.tape.index import Index
from preservation.tape.virtual.drive import VirtualDrive
from tests.archives import files_in, noise
from tests.cli.shell import Shell
from tests.services import repack

SECRET = b"what must be forgotten "
KEPT = {"kept.bin": noise(5_000)}


def delete(package):
    one, two = (User.objects.get_or_create(username=n, role="archivist")[0] for n in "ab")
    approve_deletion(Caller(two), request_deletion(Caller(one), package, "It was not ours."))


def erase(*barcodes):
    return run_now("erase", barcodes=list(barcodes))["erased"]


def holding_secret(archive):
    return {name for name, content in files_in(archive.home.path).items() if SECRET in content}


def deleted_on_tape(archive, site):
    indexes = map(Index.decode, files_in(archive.home.path / "libraries" / site).values())
    return {h["id"] for index in indexes if index for h in index.histories() if h["deleted"]}


def last_rites(package):
    return package.events.filter(detail__startswith="Its last bytes").count()


@pytest.fixture
def sparse(new_archive):
    """An archive, a small package, and a large deleted one on the same cartridges."""
    archive = new_archive(scheme="2+1", cartridges=9)
    kept, gone = archive.deposit(KEPT), archive.deposit({"secret": SECRET * 9_000})
    archive.flush()
    delete(gone)
    archive.flush()
    return archive, kept, gone


@pytest.mark.long
def test_deleted_bytes_are_gone_after_repack_and_erase_and_the_deletion_is_not(sparse):
    archive, kept, gone = sparse
    result = repack()
    assert (result["unfinished"], len(result["retired"])) == ([], 4)
    assert holding_secret(archive)
    assert kept.events.filter(type="refreshment").count() == 2

    *most, last = result["retired"]
    erase(*most)
    assert last_rites(gone) == 0
    assert erase(*most, last) == [last]
    assert (holding_secret(archive), last_rites(gone)) == (set(), 1)
    for site in ("primary", "remote"):
        assert deleted_on_tape(archive, site) == {str(gone.id)}
        assert archive.restored(kept, site=site) == KEPT
    assert sparse_sets() == []

    archive.preserve(KEPT, family="other")
    assert Cartridge.objects.get(barcode=last).set.family.name == "other"
    assert archive.audit()["findings"] == []


@pytest.mark.long
def test_a_deletion_outlives_a_second_repack_with_nothing_live(sparse):
    archive, kept, gone = sparse
    erase(*repack(site="primary")["retired"])
    delete(kept)
    erase(*repack(site="primary")["retired"])
    assert deleted_on_tape(archive, "primary") == {str(gone.id), str(kept.id)}
    assert sparse_sets(site="primary") == []


def test_sets_are_chosen_by_live_share_or_by_name(sparse):
    assert [round(each.share, 1) for each in sparse_sets()] == [0.1, 0.1]
    assert repack(below=0.01)["retired"] == []
    assert len(repack(cartridges=["r00002l9"], below=0.01)["retired"]) == 3
    for choice in ({"below": 50}, {"cartridges": ["X"]}, {"site": "moon"}):
        with pytest.raises(WrongUsage):
            repack(**choice)


@pytest.mark.long
def test_upkeep_finishes_a_repack_that_ran_out_of_blanks(sparse):
    archive, kept, _ = sparse
    archive.lose(*(f"P0000{n}L9" for n in range(2, 10)))
    result = repack(site="primary")
    assert result["retired"] == []
    assert "site add-blanks primary" in result["unfinished"][0]
    assert archive.state(kept) == "preserved"
    assert backend_of(Site.objects.get(name="primary")).add_blanks(1) == ["P00010L9"]
    run_now("upkeep")
    assert Cartridge.objects.get(barcode="P00001L9").state == "retired"
    assert not CartridgeSet.objects.filter(repacking=True)


def test_a_set_is_kept_if_its_histories_were_written_again_wrongly(sparse):
    archive, kept, _ = sparse
    delete(kept)
    archive.inject("primary", miswritten_spots=["P00002L9/1/0", "P00002L9/2/0"])  # it goes twice
    result = repack(site="primary")
    assert result["retired"] == []
    assert result["unfinished"]
    assert repack(site="primary")["retired"] == ["P00001L9"]


def test_both_records_of_a_deletion_are_read_back(sparse):
    archive, kept, _ = sparse
    delete(kept)
    archive.inject("primary", miswritten_spots=["P00002L9/1/0"])
    repack(site="primary")
    assert Cartridge.objects.get(barcode="P00002L9").suspect


def test_only_retired_cartridges_with_the_right_label_are_erased(sparse):
    archive, _, _ = sparse
    repack(site="primary")
    before = holding_secret(archive)
    with pytest.raises(Rejected, match="R00001L9 is not retired"):
        erase("P00001L9", "R00001L9")
    archive.inject("primary", write_protected=["P00001L9"])
    with pytest.raises(Unfinished, match="write-protected"):
        erase("P00001L9")
    archive.inject("primary")
    labels = [archive.cartridge(barcode) / "000000" for barcode in ("P00001L9", "P00002L9")]
    labels[0].write_bytes(labels[1].read_bytes())
    with pytest.raises(Rejected, match="label"):
        erase("P00001L9")
    assert holding_secret(archive) == before
    assert Cartridge.objects.get(barcode="P00001L9").state == "retired"


def test_data_that_the_catalogue_does_not_know_is_not_erased(sparse):
    repack(site="primary")
    Record.objects.filter(cartridge__barcode="P00001L9").latest("file").delete()
    with pytest.raises(Rejected, match="does not know"):
        erase("P00001L9")


@pytest.mark.long
def test_a_lost_package_keeps_its_cartridges(sparse):
    archive, kept, _ = sparse
    old = [*archive.strips(kept, "primary"), *archive.strips(kept, "remote")]
    retired = repack()["retired"]
    strips = (*old, *archive.strips(kept, "primary"), *archive.strips(kept, "remote"))
    for seed, strip in enumerate(strips):  # parity would undo the same change to every strip
        strip.write_bytes(noise(strip.stat().st_size, seed + 1))
    assert archive.audit()["lost"]
    with pytest.raises(Rejected, match=str(kept.id)):
        erase(*retired)
    assert "lost package" in repack(cartridges=["P00002L9"])["unfinished"][-1]


@pytest.mark.long
@pytest.mark.parametrize("left", [0, 1, 99])
def test_an_erase_that_stopped_is_not_read_from_and_can_be_finished(sparse, monkeypatch, left):
    archive, kept, gone = sparse
    retired = repack()["retired"]

    def stop(drive):
        for file in sorted(archive.cartridge(drive.contents()).glob("0*"))[left:]:
            file.unlink()
        raise Unfinished("Stopped.")

    with monkeypatch.context() as patch, pytest.raises(Unfinished):
        patch.setattr(VirtualDrive, "erase", stop)
        erase(*retired)
    assert Copy.objects.filter(version__package=kept, container__erased=True).count() == 1
    assert archive.audit()["findings"] == []
    assert erase(*retired) == retired
    assert (holding_secret(archive), last_rites(gone)) == (set(), 1)


@pytest.mark.long
def test_recover_knows_a_deletion_after_part_of_its_set_is_erased_and_used_again(sparse):
    archive, kept, gone = sparse
    repack()
    erase("P00001L9", "R00001L9", "R00002L9")
    other = archive.preserve(KEPT, family="other")
    strongroom = Shell(archive.new_folder("home"))
    strongroom.run("recover", "--from", archive.home.path / "libraries" / "remote")
    strongroom.run("site", "replace", "primary", "--cartridges", "3", "--yes", "--wait")
    states = {p["id"]: p["state"] for p in strongroom.json("list")["packages"]}
    assert states == {
        str(kept.id): "preserved",
        str(other.id): "preserved",
        str(gone.id): "deleted",
    }
    assert strongroom.json("audit")["findings"] == []
