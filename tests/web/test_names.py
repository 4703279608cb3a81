"""Renaming and removing through the API, names that differ only in case, and nested folders."""

import pytest
from django.urls import reverse

from preservation.actions.accounts import add_user
from preservation.actions.caller import Caller
from preservation.actions.deposits import add_folder, watch_folder
from preservation.catalogue.models import Family, Policy, ServerFolder, Webhook
from preservation.errors import Rejected
from preservation.ingest.families import add_family, ensure_family
from preservation.storage.policy.policies import add_policy
from tests.visitors import Visitor, upload, work

JSON = "application/json"
ADMIN = Caller(None)


def address(row, action=""):
    return f"/api/v1/{'families' if isinstance(row, Family) else 'policies'}/{row.pk}/{action}"


def rename(visitor, row, name):
    return visitor.post(address(row, "rename/"), {"name": name}, JSON)


def test_script_that_gives_the_old_name_still_reaches_the_family_and_is_told(archive):
    script, archivist = Visitor("depositor", "maps"), Visitor("archivist")
    maps = Family.objects.get(name="maps")

    assert rename(archivist, maps, "charts").json()["former_name"] == "maps"

    for sender in (script, archivist):
        deposit = sender.deposit({"a.txt": sender.token.encode()}, "maps")
        assert deposit.family == maps
        assert "The family maps is now called charts." in deposit.warnings
    (warning,) = rename(archivist, add_family("plans"), "maps").json()["warnings"]
    assert "went to the family charts" in warning
    assert ensure_family("maps")[0] != maps
    (warning,) = archivist.post("/api/v1/families/", {"name": "plans"}, JSON).json()["warnings"]
    assert "went to the family maps" in warning


def test_removal_names_what_depends_on_a_family(archive, tmp_path):
    admin, _ = Visitor("admin"), Visitor("depositor", "maps", name="scanner")
    maps = Family.objects.get(name="maps")
    archive.deposit({"a": b"a"}, "maps")
    add_folder(ADMIN, "inbox", archive.new_folder(), maps)
    Webhook.objects.create(url="http://127.0.0.1/", owner=admin.user, family=maps)

    refusal = admin.delete(address(maps)).text

    assert all(cause in refusal for cause in ("1 package", "inbox", "scanner", "1 webhook"))
    assert admin.delete(address(add_family("typo"))).status_code == 204
    assert [family.name for family in Family.objects.all()] == ["default", "maps"]


def test_default_family_stays_and_default_policy_can_go(archive):
    admin, family, first = Visitor("admin"), Family.objects.get(), Policy.objects.get()
    local = add_policy("local", ["primary:single"])
    assert "name no family" in admin.delete(address(family)).text
    assert "keeps its name" in rename(admin, family, "other").text
    assert rename(admin, first, "first").status_code == 200
    assert add_family("maps").policy == first
    assert "Families use it: default, maps" in admin.delete(address(first)).text

    admin.post(address(local, "default/"))

    assert "default for new families" in admin.delete(address(local)).text
    assert admin.deposit({"a": b"a"}, "films").family.policy == local
    for each in first.families.all():
        admin.patch(address(each), {"policy": "local"}, JSON)
    assert admin.delete(address(first)).status_code == 204
    assert [
        (p["name"], p["default"]) for p in admin.get("/api/v1/policies/").json()["results"]
    ] == [("local", True)]


@pytest.mark.both_databases
def test_names_that_differ_only_in_case_are_refused(archive):
    for add in (
        add_family,
        lambda name: add_policy(name, ["primary:single"]),
        lambda name: add_user(ADMIN, name, "auditor"),
        lambda name: add_folder(ADMIN, name, archive.new_folder()),
    ):
        add("Études")
        with pytest.raises(Rejected, match=r"already a .* named Études"):
            add("études")
    assert ensure_family("éTUDES") == (Family.objects.get(name="Études"), False)


def test_families_that_already_differ_only_in_case_go_on_working(archive):
    admin, lower = Visitor("admin"), add_family("maps")
    upper = Family.objects.create(name="Maps", policy=lower.policy)

    assert [ensure_family(name)[0] for name in ("maps", "Maps")] == [lower, upper]
    with pytest.raises(Rejected, match="could be the family Maps or maps"):
        ensure_family("MAPS")
    assert rename(admin, upper, "Old maps").status_code == 200
    assert [ensure_family(name)[0] for name in ("maps", "Maps")] == [lower, upper]
    assert rename(admin, lower, "MAPS").status_code == 200


def test_watched_folders_may_not_nest(archive):
    family, outer, elsewhere = Family.objects.get(), archive.new_folder(), archive.new_folder()
    (inner := outer / "scans").mkdir()
    (elsewhere / "link").symlink_to(inner)
    whole = add_folder(ADMIN, "whole", outer, family)

    with pytest.raises(Rejected, match="lies inside the watched folder whole"):
        add_folder(ADMIN, "part", elsewhere / "link", family)
    part = add_folder(ADMIN, "part", inner)
    watch_folder(ADMIN, whole, None)
    watch_folder(ADMIN, part, family)
    with pytest.raises(Rejected, match="holds the watched folder part"):
        watch_folder(ADMIN, whole, family)
    assert ServerFolder.objects.get(name="whole").watched_into is None


def test_key_of_a_reused_name_is_one_that_the_first_release_accepts_as_a_name(archive):
    rename(Visitor("admin"), add_family("maps"), "charts")

    key = add_family("maps").key

    assert key != "maps" and "/" not in key


def test_family_is_removed_with_its_rejected_deposits_but_not_with_a_waiting_one(archive):
    admin, typo = Visitor("admin"), add_family("typo", required=["rights"])
    admin.post("/api/v1/deposits/", {"file": upload("a", b"a"), "family": "typo"})
    assert "1 waiting deposit" in admin.delete(address(typo)).text
    work()

    assert "rejected deposits" in admin.get(reverse("family-remove", args=[typo.pk])).text
    assert admin.delete(address(typo)).status_code == 204
    assert admin.get("/api/v1/deposits/").json()["count"] == 0


def test_only_an_admin_may_send_a_protected_familys_deposits_elsewhere(archive):
    archivist, deeds, other = Visitor("archivist"), add_family("deeds"), add_family("other")
    Family.objects.filter(pk=deeds.pk).update(retention_years=50)
    assert rename(archivist, deeds, "titles").status_code == 200

    assert archivist.post("/api/v1/families/", {"name": "Deeds"}, JSON).status_code == 403
    assert rename(archivist, other, "deeds").status_code == 403
    assert ensure_family("deeds") == (deeds, False)
    assert rename(archivist, deeds, "deeds").status_code == 200
    rename(archivist, deeds, "titles")
    assert rename(Visitor("admin"), other, "deeds").status_code == 200
