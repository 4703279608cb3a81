"""What the pages tell an operator about blanks, repairs, schedules and layouts."""

import re
from html import unescape

import pytest
from django.urls import reverse

from preservation.alerts.check import check_conditions
from preservation.catalogue.models import Alert, Cartridge, Site
from preservation.planning.migration import control
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.ledger.generations import usual_generation
from preservation.storage.reading.catalogue_corrections.records import note_correction
from preservation.web.rewording import for_a_page
from tests.archives import noise
from tests.planning.migration import old_archives as old
from tests.visitors import Visitor, work


@pytest.fixture
def archive(new_archive):
    return new_archive(scheme="2+2", cartridges=5)


@pytest.fixture
def admin(archive):
    return Visitor("admin")


def remote():
    return Site.objects.get(name="remote")


def words(response):
    main = response.text.partition("<main")[2]
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", main)).split())


def run(visitor, path, **fields):
    """Post a form that starts a job, and return the words of the job's page once it has ended."""
    page = visitor.post(path, fields)["Location"]
    work()
    return words(visitor.get(page))


def add_blanks(visitor, generation=""):
    return run(visitor, reverse("site-blanks", args=["remote"]), count=2, generation=generation)


def test_older_blanks_do_not_change_the_generation_that_a_site_writes(admin):
    add_blanks(admin, "LTO-8")

    assert usual_generation(remote()).name == "LTO-9"
    add_blanks(admin)
    assert Cartridge.objects.latest("pk").barcode.endswith("L9")


@pytest.mark.parametrize(("migrated", "written"), [("", {"LTO-8", "LTO-9"}), ("LTO-9", {"LTO-9"})])
def test_blanks_that_a_site_cannot_write_are_marked_before_and_after(admin, migrated, written):
    Site.objects.update(generation=migrated)

    page = admin.get(reverse("site", args=["remote"])).text

    labels = re.findall(r"<option[^>]*>([^<]+)", page)
    assert {each for each in labels[1:] if "not written here" not in each} == written
    assert labels[0] == "As the site writes (LTO-9)"
    told = add_blanks(admin, "LTO-5")
    assert "Added 2 blank cartridges" in told
    assert "2 more blanks cannot be used" in told
    assert "migrated from" not in told


@pytest.mark.long
def test_a_repair_that_lacked_blanks_can_be_followed_to_its_end(archive, admin):
    package = archive.preserve({"scan": noise(100_000)})
    gone = archive.barcodes(package, "remote")[:2]
    archive.lose(*gone)
    take_inventory(remote())

    assert "press “Write now” on the Storage page" in run(admin, reverse("flush"))
    assert f'action="{reverse("flush")}"' in admin.get(reverse("storage")).text
    assert "Write now" not in words(Visitor("auditor").get(reverse("storage")))
    rebuilt, lost = (admin.get(reverse("cartridge", args=[barcode])) for barcode in gone)
    assert "Rebuilt On R00005L9" in words(rebuilt)  # the only blank
    assert "If it is back, take an inventory" in words(lost)
    assert reverse("library", args=["remote"]) in lost.text

    add_blanks(admin)
    assert "0 packages" not in run(admin, reverse("flush"))
    assert archive.state(package) == "preserved"
    assert "5 in all, 1 blank. Missing: 2" in words(admin.get(reverse("site", args=["remote"])))


@pytest.mark.long
def test_audit_lists_say_why_one_did_not_finish_and_that_a_loss_is_resolved(archive, admin):
    archive.lose(*archive.barcodes(archive.preserve({"scan": noise(100_000)}), "remote")[:2])

    admin.post("/api/v1/audits/", {"site": "remote"}, content_type="application/json")
    work()

    assert "Did not finish The site remote has too few" in words(admin.get(reverse("jobs")))
    assert "Resolved" not in words(admin.get(reverse("audits")))
    add_blanks(admin)
    run(admin, reverse("flush"))
    assert "2 missing cartridges Resolved" in words(admin.get(reverse("audits")))


def test_only_a_changed_schedule_offers_the_default(admin):
    before = words(admin.get(reverse("schedules")))
    admin.post(reverse("schedule-set"), {"site": "remote", "days": 1})

    after = words(admin.get(reverse("schedules")))

    assert (before.count("Use the default"), after.count("Use the default")) == (0, 1)
    assert "family 180 days" in after
    assert "family 1 day " in after


def test_barcode_range_may_have_spaces_round_its_dots(admin):
    admin.post(reverse("shelve"), {"barcodes": "R00001L9 .. R00003L9\nR00005L9", "shelf": "Attic"})

    shelved = Cartridge.objects.filter(shelf="Attic").values_list("barcode", flat=True)
    assert sorted(shelved) == ["R00001L9", "R00002L9", "R00003L9", "R00005L9"]


@pytest.mark.parametrize(
    ("layout", "tapes"),
    [
        ("stripe:2+1", "three tapes, of which any one can be lost"),
        ("vertical:2+1", "one tape, in a parity group of up to three tapes, of which any one"),
    ],
)
def test_migration_pages_put_a_layout_in_words(archive, admin, layout, tapes):
    archive.preserve({"a": b"a"})
    plan = old.plan_for("remote", "LTO-9", layout=layout)

    page = words(admin.get(reverse("migration", args=[plan.id])))

    assert tapes in words(admin.get(reverse("migrations")))
    assert "Each copy is on four tapes, of which any two can be lost (stripe:2+2)" in page
    assert page.count(tapes) >= 2
    assert not re.search(r"(?<!\()(stripe|vertical):", page)


def test_stored_alert_says_database_and_gives_a_title(archive):
    package = archive.deposit({"a": b"a"}, name="The catalogue was here")
    note_correction(f"a size, in version 1 of package {package.pk}", "the bag", [])

    check_conditions()

    alert = Alert.objects.get(kind="catalogue_corrected")
    assert [str(package.pk)] in [link["args"] for link in alert.links]
    assert alert.title.startswith(
        "The database was wrong about a size, in version 1 of package “The catalogue was here”."
    )


def test_cartridge_filter_says_database(admin):
    assert "catalogue" not in words(admin.get(reverse("cartridges")))


@pytest.mark.long
def test_an_outdated_plan_does_not_name_the_other_by_its_id(archive, admin):
    archive.preserve({"a": b"a"})
    first, second = (old.plan_for("primary", name, everything=True) for name in ("LTO-9", "LTO-10"))
    control.carry_out(second)

    page = words(admin.get(reverse("migration", args=[first.id])))

    assert "another plan has since turned primary to LTO-10" in page
    busy = f"The plan {second} is under way at primary."
    assert for_a_page(busy) == "Another plan is under way at primary."
