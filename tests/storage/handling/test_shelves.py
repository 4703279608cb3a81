from datetime import timedelta

import pytest
from django.utils import timezone

from preservation.alerts.check import check_conditions
from preservation.audit import due_sets
from preservation.catalogue.models import (
    Alert,
    Audit,
    Cartridge,
    CartridgeSet,
    Finding,
    Job,
    Lease,
    Mount,
    OperatorRequest,
    Site,
    User,
)
from preservation.errors import Rejected, Unfinished
from preservation.jobs.control import cancel
from preservation.jobs.runner import run_now
from preservation.reports.dashboard import dashboard
from preservation.storage import operator_requests
from preservation.storage.handling import shelves
from preservation.storage.ledger.lookups import cartridges_named, site_named
from preservation.storage.operations.site_handover import reclaim_site
from preservation.storage.operations.tasks import IMPORT
from preservation.tape.virtual.cartridge import VirtualCartridge
from tests.archives import flip, noise
from tests.catalogues import copy_catalogue
from tests.operators import barcodes, operator
from tests.services import adopt

FILES = {"a.bin": noise(700_000)}


def decline(request):
    operator_requests.decline(request.pk)


def nothing_is_blamed():
    return not Finding.objects.exists() and not Cartridge.objects.filter(missing=True).exists()


def test_an_export_waits_for_room_in_the_mail_slots(archive, cupboard):
    six = list(archive.library("primary").inventory())[:6]
    with operator(lambda request: cupboard.collect("primary")) as asked:
        result = cupboard.export(*six)
    assert (result["exported"], result["unfinished"]) == (six, [])
    assert f"{six[0]} (for Cupboard 3)" in asked[0].text
    assert sorted(path.name for path in cupboard.folder.iterdir()) == six

    for barcode in six[:5]:
        (cupboard.folder / barcode).rename(cupboard.mail("primary") / barcode)
    VirtualCartridge.create(cupboard.mail("primary") / "NEW001L9", 10**9)
    result = run_now(IMPORT, site="primary")
    assert (result["returned"], result["new"]) == (six[:5], ["NEW001L9"])
    assert [c.barcode for c in Cartridge.objects.exclude(shelf="")] == six[5:]
    assert cupboard.export(*six[:5], wait=False)["left"] == [six[4]]
    assert nothing_is_blamed()


def test_a_read_uses_another_copy_or_parity_before_it_asks(archive, cupboard):
    package = archive.preserve(FILES)
    cupboard.export(*archive.barcodes(package, "primary"))
    cupboard.export(archive.barcodes(package, "remote")[0])
    with operator(decline) as asked:
        assert archive.restored(package) == FILES
    assert asked == []
    assert nothing_is_blamed()
    assert archive.state(package) == "preserved"


def test_a_read_asks_for_no_more_than_it_needs_and_holds_no_drive(archive, cupboard):
    package = archive.preserve(FILES)
    first, second, third = archive.barcodes(package, "remote")
    cupboard.export(first, second)
    admin, seen = User.objects.create(username="keeper", role="admin"), {}

    def answer(request):
        if request.cartridge.barcode == first:
            decline(request)
            return
        try:
            check_conditions()
            seen["leases"] = Lease.objects.filter(resource__startswith="drive").count()
            seen["alerts"] = [a.title for a in Alert.objects.filter(kind="operator_wanted")]
            seen["to do"] = [t.title for t in dashboard(admin).to_do if second in t.title]
        finally:
            cupboard.bring(request)

    with operator(answer) as asked:
        assert archive.restored(package, site="remote") == FILES
    words = [f"Put {second} (kept at Cupboard 3) in the mail slot at remote."]
    assert barcodes(asked) == [first, second]
    assert seen == {"leases": 0, "alerts": words, "to do": words}
    assert [c.shelf for c in cartridges_named([first, second, third])] == ["Cupboard 3", "", ""]
    assert nothing_is_blamed()


def test_damage_beside_a_shelved_cartridge_has_it_brought(archive, cupboard):
    package = archive.preserve(FILES)
    first, second, _ = archive.barcodes(package, "remote")
    flip(archive.strips(package, "remote")[1], 100_000)
    cupboard.export(first)
    with operator(cupboard.bring) as asked:
        assert archive.restored(package, site="remote") == FILES
    assert barcodes(asked) == [first]
    assert [finding.cartridge.barcode for finding in Finding.objects.all()] == [second]


def test_nothing_is_lost_when_every_request_is_declined(archive, cupboard):
    package = archive.preserve(FILES)
    for site in ("primary", "remote"):
        cupboard.export(*archive.barcodes(package, site))
    with operator(decline):
        (failure,) = archive.restore(package)[0]["failed"]
    assert "was declined" in failure["reason"]
    assert nothing_is_blamed()
    assert archive.state(package) == "preserved"
    with operator(cupboard.bring):
        assert archive.restored(package) == FILES


@pytest.mark.long
def test_an_audit_that_waited_in_vain_is_unfinished(archive, cupboard):
    package = archive.preserve(FILES)
    cupboard.export(archive.barcodes(package, "remote")[2])
    archive.configure('[tape]\noperator_wait = "1s"\n')
    result = archive.audit(site="remote")
    assert "was not met within" in result["unfinished"][0]
    assert Audit.objects.get().state == "unfinished"
    assert OperatorRequest.objects.get().state == "expired"
    assert nothing_is_blamed()


def test_a_wait_can_be_cancelled_and_a_false_done_is_noticed(archive, cupboard):
    package = archive.preserve(FILES)
    cupboard.export(*archive.barcodes(package, "primary"))
    admin = User.objects.create(username="keeper", role="admin")

    def answer(request):
        cancel(request.job, admin) if request.note else operator_requests.confirm(request.pk)

    with operator(answer) as asked, pytest.raises(Unfinished, match="cancelled by keeper"):
        archive.audit(site="primary")
    assert "not found" in asked[1].note
    with pytest.raises(Rejected, match="no longer needed"):
        operator_requests.confirm(asked[0].pk)


def test_the_request_of_a_dead_job_closes(archive):
    dead = Job.objects.create(kind="restore", state="failed", attempts=1)
    request = Cartridge.objects.first().requests.create(job=dead, attempt=1)
    assert operator_requests.open_requests() == []
    operator_requests.close_orphans()
    request.refresh_from_db()
    assert request.state == "lapsed"


@pytest.mark.long
def test_a_flush_asks_for_an_open_cartridge_only_when_no_blank_will_do(archive, cupboard):
    (first,) = archive.barcodes(archive.preserve(FILES), "primary")
    cupboard.export(first)
    (second,) = archive.barcodes(archive.preserve({"b": b"b"}), "primary")
    assert second != first
    assert not OperatorRequest.objects.exists()

    cupboard.export(second)
    archive.lose(*archive.library("primary").inventory())
    with operator(cupboard.bring) as asked:
        assert archive.barcodes(archive.preserve({"c": b"c"}), "primary") == [second]
    assert barcodes(asked) == [second]


@pytest.mark.long
def test_the_schedule_asks_for_what_is_due_and_audits_the_rest_meanwhile(archive, cupboard):
    out, site = archive.barcodes(archive.preserve(FILES), "primary"), site_named("primary")
    archive.preserve({"b": b"b"}, family="maps")
    cupboard.export(*out)
    long_ago = timezone.now() - timedelta(days=4000)
    CartridgeSet.objects.update(created_at=long_ago)
    due_sets.request_cartridges_for_audits()
    run_now("scheduled audit", site="primary")
    assert [s.set.family.name for s in due_sets.set_deadlines(site) if not s.due] == ["maps"]
    assert barcodes(operator_requests.open_requests()) == out

    cupboard.bring(operator_requests.open_requests()[0])
    assert run_now("look in mail slots", site="primary") == {"returned": out}
    run_now("scheduled audit", site="primary")
    assert not any(standing.due for standing in due_sets.set_deadlines(site))


def test_a_cartridge_that_is_not_on_its_shelf_is_rebuilt(archive, cupboard):
    package = archive.preserve(FILES)
    cupboard.export(*(out := archive.barcodes(package, "primary")))
    shelves.declare_lost(cartridges_named(out))
    assert [f["repaired"] for f in archive.audit()["findings"]] == [True]
    assert archive.restored(package, site="primary") == FILES


@pytest.mark.long
@pytest.mark.parametrize("site", ["primary", "remote"])
def test_adopt_goes_on_without_a_declined_cartridge_and_takes_it_in_later(
    archive, cupboard, tmp_path, site
):
    out = archive.barcodes(archive.preserve({"old": b"old"}), site)[:1]
    copy_catalogue(archive.home.path, tmp_path / "backup")
    package = archive.preserve(FILES)
    copy_catalogue(tmp_path / "backup", archive.home.path)
    cupboard.export(*out)
    with operator(decline) as asked:
        result = adopt()
    assert barcodes(asked) == out
    assert [f"{out[0]} was declined" in reason for reason in result["unfinished"]] == [True]
    assert (result["adopted"], result["problems"]) == (1, [])
    assert nothing_is_blamed()

    with operator(cupboard.bring):
        assert adopt()["unfinished"] == []
    assert archive.restored(package, site=site) == FILES
    assert archive.audit()["findings"] == []
    assert archive.state(package) == "preserved"


@pytest.mark.long
def test_adopt_takes_in_nothing_that_declined_cartridges_would_make_seem_lost(
    archive, cupboard, tmp_path
):
    out = archive.barcodes(archive.preserve({"old": b"old"}), "remote")[:2]
    copy_catalogue(archive.home.path, tmp_path / "backup")
    package = archive.preserve(FILES)
    copy_catalogue(tmp_path / "backup", archive.home.path)
    cupboard.export(*out)
    either = "|".join(out)  # both are declined, and the job may notice either first
    with operator(decline), pytest.raises(Unfinished, match=f"({either}) was declined"):
        adopt()
    with operator(cupboard.bring):
        assert adopt()["adopted"] == 1
    assert archive.state(package) == "preserved"


def test_site_with_a_cartridge_on_a_shelf_can_change_hosts(archive, cupboard):
    cupboard.export(*archive.barcodes(archive.preserve(FILES), "primary"))
    primary = Site.objects.filter(name="primary")
    primary.update(own_worker=True)
    reclaim_site(primary.get(), None, destroyed=False)
    assert not primary.get().own_worker


def test_each_mount_is_reported_once(archive):
    archive.inject("primary", dirty_drives=["DRIVE01"])
    archive.deposit(FILES)
    assert archive.flush()["mounts"] == Mount.objects.count() == 4
    assert Mount.objects.get(cartridge__site__name="primary").alerts == [20]
