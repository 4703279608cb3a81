import pytest

from preservation.catalogue.event_chains import verify_chains
from preservation.catalogue.models import Deposit, Family, Package, Version
from preservation.errors import Unfinished
from preservation.ingest.deposits import ingest
from preservation.ingest.description_revisions import redescribe
from preservation.ingest.uploads import receive_upload
from preservation.jobs.runner import run_now
from preservation.packages.descriptions.description import Description
from preservation.storage import spool
from tests.archives import flip, noise
from tests.ingest.spools import work
from tests.services import adopt

FILES = {"a.bin": noise(50_000), "notes/" + "é" * 80: b"Dear reader"}
SITES = ("primary", "remote")


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="1+1", cartridges=8)


def versions():
    fields = ("package", "number", "base__number", "size", "tags_offset", "seal", "title")
    return set(Version.objects.values_list(*fields, "package__files", "package__family__name"))


@pytest.mark.parametrize("since", ["stayed in the spool", "went to tape"])
def test_deposit_accepted_after_the_backup_survives_its_retry(archive, back_up, since):
    deposit = receive_upload([("a", [b"x"])], Family.objects.get(), None)
    go_back = back_up(archive)
    work()
    if since == "went to tape":
        archive.flush()
    go_back()
    work()
    assert adopt()["problems"] == []
    deposit.refresh_from_db()
    assert deposit.state == "accepted"
    assert archive.restored(deposit.package) == {"a": b"x"}


def test_revision_made_after_the_backup_is_not_overwritten_nor_made_twice(archive, back_up):
    package, folder = archive.deposit(FILES), archive.new_folder()
    (folder / "new").write_bytes(b"new")
    deposit = Deposit.objects.create(
        family=package.family, revises=package, name="folder", source=str(folder)
    )
    go_back = back_up(archive)
    run_now("ingest", deposit=str(deposit.id))
    go_back()
    with pytest.raises(Unfinished, match="strongroom adopt"):
        redescribe(package, Description(title="Other"))
    adopt()
    deposit.refresh_from_db()
    assert (deposit.state, deposit.version) == ("accepted", 2)
    assert archive.restored(package) == {"new": b"new"}


@pytest.mark.long
def test_bags_that_never_reached_tape_are_taken_in(archive, recover):
    revised = archive.preserve(FILES)
    (source := archive.new_folder() / "new").write_bytes(b"new")
    ingest(source, revised.family, revises=revised)
    waiting = archive.deposit(FILES, family="maps")
    description = Description(title="Maps & <plans>", creators=("A", "B"), rights=("Open",))
    redescribe(waiting, description)
    before, hashes = versions(), list(waiting.events.values_list("hash", flat=True))[:4]

    assert recover(archive, *SITES)["problems"] == []
    assert versions() == before
    assert (archive.state(waiting), waiting.description) == ("staged", description.as_dict())
    assert list(waiting.events.values_list("hash", flat=True))[:4] == hashes
    assert [verdict.problem for verdict in verify_chains()] == ["", ""]
    archive.flush()
    assert archive.restored(waiting, site="remote") == FILES


def test_damaged_bag_is_reported_and_kept(archive, back_up):
    go_back = back_up(archive)
    bag = spool.path_of(archive.deposit(FILES).newest_version())
    flip(bag, 20_000)
    go_back()
    (problem,) = adopt()["problems"]
    assert "a.bin does not match" in problem
    assert bag.exists()
    assert not Package.objects.exists()


@pytest.mark.long
@pytest.mark.parametrize("family", ["default", "maps"])
def test_missing_single_cartridge_is_reported_and_made_again(archive, recover, family):
    packages = {name: archive.preserve(FILES, family=name) for name in ("default", "maps")}
    (gone,) = archive.barcodes(packages[family], "primary")
    archive.lose(gone)
    (problem,) = recover(archive, "primary")["problems"]
    assert gone in problem

    result = adopt()
    assert result["problems"] == []
    assert gone in result["warnings"][0]
    assert archive.audit()["unfinished"] == []
    assert archive.state(packages[family]) == "preserved"
    assert archive.restored(packages[family], site="primary") == FILES
