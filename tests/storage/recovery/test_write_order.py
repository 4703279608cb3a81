"""A recovery puts writes in their true order, whatever times they carry."""

from datetime import timedelta

import pytest

from preservation.catalogue.models import Copy, Family, Group, Policy, Site
from preservation.ingest.families import set_rules
from preservation.layouts import writer
from preservation.storage.ledger.placement import Placement
from preservation.storage.policy.policies import set_copies, summarise_policy
from preservation.storage.upkeep.site_job import run_site_jobs
from preservation.tape.index import Index
from tests.archives import flip, noise
from tests.clock import YEAR, shifted
from tests.services import adopt

FILES = {"letter.txt": b"Dear reader"}
THREE = ["primary:single", "primary:single", "remote:parallel:2+1"]
BOTH = ("primary", "remote")


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+1", cartridges=12)


@pytest.fixture(params=["today", "1.0.0"])
def release(request, monkeypatch):
    """Run the test twice: the second time, index records are written as 1.0.0 wrote them."""

    def as_of_old(facts, histories):
        facts = {key: value for key, value in facts.items() if key not in ("sequence", "settings")}
        if "container" in facts:
            facts["container"] = {k: v for k, v in facts["container"].items() if k != "sequence"}
        return Index(facts, histories)

    if request.param == "1.0.0":
        monkeypatch.setattr(writer, "Index", as_of_old)


def copies():
    return sorted(summarise_policy(Policy.objects.get()).copies)


@pytest.mark.long
@pytest.mark.parametrize("recovered_after", [timedelta(), 2 * YEAR], ids=["soon", "years later"])
def test_a_flush_a_year_ahead_does_not_bring_back_an_old_policy(
    archive, release, recover, recovered_after
):
    with shifted(YEAR):
        package = archive.preserve(FILES)
    set_copies(Policy.objects.get(), THREE)
    archive.flush()
    chosen = copies()

    with shifted(recovered_after):
        recover(archive, *BOTH)
        archive.flush()

    assert copies() == chosen
    assert Copy.objects.filter(state="sound").count() == 3
    assert archive.restored(package) == FILES


@pytest.mark.long
def test_a_flush_a_year_behind_still_gives_the_newest_rules(archive, release, recover):
    archive.preserve(FILES)
    with shifted(-YEAR):
        archive.deposit({"other.txt": b"Dear writer"})
        set_rules(Family.objects.get(), ["title"])
        archive.flush()

    recover(archive, "remote")

    assert Family.objects.get().required_fields == ["title"]


@pytest.mark.long
def test_adopt_takes_a_policy_that_was_written_after_the_clock_went_back(archive, release, back_up):
    with shifted(YEAR):
        archive.preserve(FILES)
    restore = back_up(archive)
    set_copies(Policy.objects.get(), THREE)
    archive.flush()
    chosen = copies()

    restore()
    adopt()

    assert copies() == chosen


@pytest.mark.long
def test_a_repair_outranks_the_damaged_copy_that_is_dated_later(archive, release, recover):
    with shifted(YEAR):
        package = archive.preserve({"scan.bin": noise(50_000)})
    flip(archive.strips(package, "primary")[0], 20_000)
    archive.audit()
    mended = archive.barcodes(package, "primary")

    recover(archive, *BOTH)

    in_service = Copy.objects.filter(state="sound", container__target__site__name="primary")
    assert [*in_service.values_list("container__pieces__group__strips__cartridge__barcode")] == [
        (*mended,)
    ]


@pytest.mark.long
def test_writes_after_a_recovery_outrank_those_dated_in_the_future(archive, recover):
    with shifted(YEAR):
        archive.preserve(FILES)
    with shifted(YEAR + timedelta(hours=1)):  # so that the last write is at the unread site
        set_rules(Family.objects.get(), ["creators"])
        run_site_jobs([Site.objects.get(name="remote")])
    recover(archive, "primary")
    set_rules(Family.objects.get(), ["title"])
    set_copies(Policy.objects.get(), ["primary:stripe:2+1"])
    archive.flush()

    recover(archive, *BOTH)

    assert Family.objects.get().required_fields == ["title"]
    assert len(copies()) == 1


@pytest.mark.long
def test_groups_are_read_in_their_order_on_tape(archive, release, recover):
    def files_in_reading_order():
        here = Copy.objects.filter(container__target__site__name="primary")
        return [group.strips[0].file for group in Placement(list(here)).groups.values()]

    for jump in (YEAR, timedelta(), -YEAR):
        with shifted(jump):
            archive.preserve({"letter.txt": str(jump).encode()})
    assert files_in_reading_order() == [1, 4, 7]

    recover(archive, "primary")

    assert Group.objects.count() == 3
    assert files_in_reading_order() == [1, 4, 7]
