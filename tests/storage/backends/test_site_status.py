"""Sites that go offline and come back, and sites that nothing needs."""

import pytest
from django.urls import reverse

from preservation.alerts.check import check_conditions
from preservation.catalogue.models import Alert, Cartridge, Job, Site
from preservation.storage.backends import site_status
from preservation.storage.backends.virtual import VirtualStock
from preservation.storage.operations.sites import add_site
from preservation.storage.policy.policies import policy_named, set_copies
from preservation.storage.upkeep import tasks
from tests.archives import files_in, flip
from tests.services import adopt, flush
from tests.visitors import Visitor, work


def tick():
    tasks.watch_sites()
    work()


def offline():
    return list(Site.objects.exclude(offline_since=None).values_list("name", flat=True))


def test_every_reader_tells_of_a_folder_that_is_away_and_of_its_return(archive):
    keeper = Visitor("admin")

    def alerted():
        check_conditions()
        return Alert.objects.open().filter(kind="site_offline").exists()

    def api(route):
        return keeper.get(f"/api/v1/{route}").json()

    readers = {
        "alerts": alerted,
        "storage": lambda: "Offline" in keeper.get(reverse("storage")).text,
        "site": lambda: "out of reach" in keeper.get(reverse("site", args=["remote"])).text,
        "dashboard": lambda: api("dashboard/")["sites"][1]["offline"],
        "sites": lambda: api("sites/remote/")["offline_since"],
        "metrics": lambda: 'site_offline{site="remote"} 1' in keeper.get("/metrics").text,
    }
    for name, says_offline in readers.items():
        with archive.offline("remote"):
            assert says_offline() and offline() == ["remote"], name
        tasks.watch_sites()
        assert not says_offline(), name


@pytest.mark.parametrize("quick", [True, False], ids=["folder", "device"])
def test_scheduler_notices_the_return_and_does_the_missed_write_once(archive, monkeypatch, quick):
    monkeypatch.setattr(site_status, "is_probed_inline", lambda site: quick)
    monkeypatch.setattr(site_status, "PROBE_EVERY", site_status.PROBE_EVERY * 0)
    package = archive.deposit({"a": b"a"})
    with archive.offline("remote"):
        tick()
        assert offline() == ["remote"]
        flush()
        tick()

    tick()
    tick()
    later = archive.deposit({"b": b"b"})
    tick()

    assert (offline(), archive.state(package), archive.state(later)) == ([], "preserved", "staged")
    assert Job.objects.filter(kind="probe site").count() == (0 if quick else 2)


def test_check_now_says_why_a_site_is_offline_and_then_does_the_missed_write(archive):
    package, keeper = archive.deposit({"a": b"a"}), Visitor("archivist")
    with archive.offline("remote"):
        flush()
        assert "Check now" in keeper.get(reverse("storage")).text
        job = keeper.post("/api/v1/sites/remote/check/")["Location"]
        work()
        assert "there is no library" in keeper.get(job).json()["error"]

    page = keeper.post(reverse("site-check", args=["remote"]))["Location"]
    work()

    assert "is online" in keeper.get(page).text
    assert archive.state(package) == "preserved"


@pytest.mark.long
def test_check_now_says_that_a_site_is_back_even_if_the_missed_write_fails(new_archive):
    archive, keeper = new_archive(cartridges=6), Visitor("archivist")
    archive.preserve({"a": b"a"})
    archive.deposit({"b": b"b"}, family="second")
    with archive.offline("remote"):
        flush()

    page = keeper.post(reverse("site-check", args=["remote"]))["Location"]
    work()

    assert "remote is online, but" in (text := keeper.get(page).text) and "too few blank" in text


@pytest.mark.long
def test_offline_site_that_nothing_needs_fails_no_audit_and_no_adoption(archive):
    archive.preserve({"a": b"a"})
    add_site("spare", VirtualStock(2))

    with archive.offline("spare"):
        assert archive.audit()["unfinished"] == adopt()["unfinished"] == []
        assert archive.audit(site="spare")["unfinished"]
        with archive.offline("remote"):
            assert archive.audit()["unfinished"] and adopt()["unfinished"]


@pytest.mark.long
@pytest.mark.parametrize("layout", ["stripe", "vertical"])
def test_site_is_removed_once_no_policy_names_it_and_its_library_stays(new_archive, layout):
    archive = new_archive(layout=layout, scheme="2+1")
    package, admin = archive.preserve({"a": b"a" * 9000}), Visitor("admin")
    flip(archive.strips(package, "remote")[0])
    archive.audit()

    def remove(word="remote"):
        return admin.post(
            "/api/v1/sites/remote/remove/", {"confirmation": word}, "application/json"
        )

    assert "The policy default names it" in remove().text
    set_copies(policy_named("default"), ["primary:single"])
    archive.flush()
    library = files_in(archive.home.path / "libraries" / "remote")
    assert "not erased" in admin.get(reverse("site-remove", args=["remote"])).text
    assert remove("primary").status_code == 400

    assert remove().json()["unerased"]

    assert {*Cartridge.objects.values_list("site__name", flat=True)} == {"primary"}
    assert files_in(archive.home.path / "libraries" / "remote") == library
    assert "The site remote was removed" in package.events.last().detail
    assert archive.audit()["unfinished"] == [] and archive.restored(package) == {"a": b"a" * 9000}
