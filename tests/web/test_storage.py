import shutil

import pytest
from django.urls import reverse

from preservation.catalogue.models import Alert, Cartridge, Finding, Job, Site, Strip
from preservation.reports.set_chart import MOST_COLUMNS, chart_of
from tests.archives import flip, noise
from tests.visitors import Visitor, work

JSON = "application/json"


def follow(client, route, *parts, **fields):
    """The page of the job that a form leaves, once that has ended."""
    location = client.post(reverse(route, args=parts), fields)["Location"]
    work()
    return client.get(location).text


@pytest.mark.long
def test_set_shows_damage_then_its_repair_and_the_stand_in(archive):
    package = archive.preserve({"a": noise(200_000)})
    flip(strip := archive.strips(package, "remote")[1])
    hurt, auditor = Cartridge.objects.get(barcode=strip.parent.name), Visitor("auditor")

    def marks():
        lanes = auditor.get(f"/api/v1/sets/{hurt.set_id}/chart/").json()["lanes"]
        cells = ((lane["cartridge"]["barcode"], cell) for lane in lanes for cell in lane["cells"])
        return [(barcode, cell["mark"]) for barcode, cell in cells if cell["mark"]]

    archive.audit(repair=False)
    assert marks() == [(hurt.barcode, "damaged")]
    archive.audit()
    assert marks() == [(hurt.barcode, "repaired")]

    page = auditor.get(reverse("set", args=[hurt.set_id])).text
    assert 'href="#mark-repaired"' in page and f"standing in for {hurt}" in page
    assert hurt.barcode in auditor.get(reverse("findings"), {"state": "repaired"}).text
    assert hurt.barcode not in auditor.get(reverse("findings"), {"state": "unrepaired"}).text
    suspects = auditor.get("/api/v1/cartridges/?suspect=true").json()["results"]
    assert [each["barcode"] for each in suspects] == [hurt.barcode]


def test_chart_of_millions_of_stripes_stays_small_and_keeps_one_damaged_block(archive):
    archive.preserve({"a": b"a"})
    strips = Strip.objects.filter(cartridge__site__name="remote")
    first = strips.get(member=0)
    assert [lane.cells[0].holds for lane in chart_of(first.cartridge.set).lanes] == [
        *["data"] * 4,
        *["parity"] * 2,
    ]
    strips.update(length=first.group.block_size * 4_000_000)
    stripes = {str(first.group_id): [[3_999_999, 4_000_000]]}
    Finding.objects.create(cartridge=first.cartridge, kind="pointed", stripes=stripes)

    cells = chart_of(first.cartridge.set).lanes[0].cells

    assert [cell.mark for cell in cells] == [None] * (MOST_COLUMNS - 1) + ["damaged"]
    assert {cell.holds for cell in cells} == {"both"}


def test_cartridge_is_erased_only_when_retired_and_its_barcode_is_typed(archive):
    package, archivist = archive.preserve({"a": b"a"}), Visitor("archivist")
    cartridge = Cartridge.objects.get(barcode=archive.barcodes(package, "primary")[0])
    erase = reverse("cartridge-erase", args=[cartridge.barcode])

    assert "not retired" in archivist.post(erase, {"confirmation": cartridge.barcode}).text
    assert "not yet erased" in follow(archivist, "set-repack", cartridge.set_id)
    assert archivist.post(erase, {"confirmation": "yes"}).status_code == 400
    assert not Job.objects.filter(kind="erase").exists()
    page = follow(archivist, "cartridge-erase", cartridge.barcode, confirmation=cartridge.barcode)
    assert f"Now blank: {cartridge}" in page
    assert archive.restored(package) == {"a": b"a"}


def test_cartridge_is_released_only_if_it_stands_alone_and_its_barcode_is_typed(archive):
    package, archivist = archive.preserve({"a": b"a"}), Visitor("archivist")
    single, striped = (archive.barcodes(package, site)[0] for site in ("primary", "remote"))

    def ask(barcode, typed):
        route = f"/api/v1/cartridges/{barcode}/release/"
        return archivist.post(route, {"confirmation": typed}, content_type=JSON).text

    assert "Release…" in archivist.get(reverse("cartridge", args=[single])).text
    assert "Release…" not in archivist.get(reverse("cartridge", args=[striped])).text
    assert "cannot be read alone" in ask(striped, striped)
    assert "Nothing was changed" in ask(single, "yes")
    assert "free to leave" in follow(archivist, "cartridge-release", single, confirmation=single)
    assert "already released" in ask(single, single)
    archive.lose(single)
    assert archive.restored(package, site="primary") == {"a": b"a"}


@pytest.mark.long
def test_sites_are_added_stocked_adopted_and_replaced(archive):
    package, admin = archive.preserve({"a": b"a"}), Visitor("admin")

    assert "3 blank cartridges" in follow(admin, "site-add", name="vault", cartridges=3)
    assert "5 blank cartridges" in follow(admin, "site-blanks", "vault", count=2)
    Job.objects.filter(kind="add blanks").update(state="queued")  # as after a kill
    work()
    assert admin.get("/api/v1/sites/vault/").json()["blanks"] == 5
    assert "1 package, 0 of them new" in follow(admin, "site-adopt", "remote")

    fields = {"cartridges": 8, "confirmation": "remote"}
    assert "not destroyed" in admin.post(reverse("site-replace", args=["remote"]), fields).text
    shutil.rmtree(archive.home.path / "libraries" / "remote")
    assert "Written off: 6 cartridges" in follow(admin, "site-replace", "remote", **fields)
    assert archive.restored(package, site="remote") == {"a": b"a"}


def test_drives_schedules_and_alerts_can_be_changed(archive):
    archivist, drive = Visitor("archivist"), Site.objects.first().drives.first()
    alert = Alert.objects.create(kind="site_offline", severity=2)

    archivist.post(reverse("drive-service", args=[drive.id]), {"service": "out"})
    archivist.post(reverse("schedule-set"), {"site": "remote", "days": 90})
    schedule = archivist.patch("/api/v1/sites/remote/schedule/", {"drive_hours": 3}, JSON).json()
    seen = archivist.post(f"/api/v1/alerts/{alert.id}/acknowledge/").json()

    assert "archivist took it out" in archivist.get(reverse("site", args=["primary"])).text
    assert (schedule["interval"], schedule["drive_hours"]) == ("90d", 3)
    assert seen["acknowledged_by"] == "archivist"
    assert archivist.get("/api/v1/alerts/?unacknowledged=true").json()["count"] == 0


def test_bad_input_is_refused_and_starts_nothing(archive):
    admin = Visitor("admin")
    queries = ["cartridges/?site=%00", "jobs/?parent=x", f"findings/?audit={10**30}"]
    bodies = [
        ("sites/", []),
        ("sites/", {"name": "vault", "path": "relative"}),
        ("sites/", {"name": "Remote"}),
        ("sites/remote/blanks/", {"count": 10**30}),
        ("audits/", {"site": "moon"}),
    ]

    answers = [admin.get(f"/api/v1/{query}") for query in queries]
    answers += [admin.post(f"/api/v1/{route}", body, JSON) for route, body in bodies]
    answers.append(admin.patch("/api/v1/sites/remote/schedule/", {"interval": "0d"}, JSON))

    assert {answer.status_code for answer in answers} == {400}
    assert not Job.objects.exists()
