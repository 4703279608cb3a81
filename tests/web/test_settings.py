"""Families, policies, users and tokens, through the pages and the API."""

import re

import pytest
from django.test import Client
from django.urls import reverse

from preservation.catalogue.models import Family, Policy
from preservation.storage.policy.policies import summarise_policy
from tests.visitors import Visitor, upload, work

JSON = "application/json"
XSD = b'<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="record"/></schema>'


def secret_in(answer):
    return re.search(r'class="secret">(.*?)<', answer.text)[1]


def test_family_made_on_the_page_binds_its_depositor(archive):
    admin, depositor = Visitor("admin"), Visitor("depositor")
    rules = {"required_fields": ["creators"], "retention_years": 7, "depositors": ["depositor"]}

    page = admin.post(reverse("family-add"), {"name": "maps", "policy": "default", **rules}).url
    admin.post(f"{page}schema/", {"schema": upload("record.xsd", XSD)})
    refused = admin.post(f"{page}schema/", {"schema": upload("other.xsd", b"<a/>")})

    assert refused.status_code == 400 and "not an XML Schema" in refused.text
    assert rules.items() <= depositor.get("/api/v1/families/").json()["results"][0].items()
    assert "valid against record.xsd" in depositor.deposit({"a.txt": b"a"}).reason


def test_archivist_cannot_choose_depositors_and_a_refusal_changes_nothing(archive):
    archivist, _ = Visitor("archivist"), Visitor("depositor")
    given = {"name": "maps", "depositors": ["depositor"]}

    assert "Only an admin" in archivist.post("/api/v1/families/", given, JSON).text
    assert not Family.objects.filter(name="maps").exists()


@pytest.mark.long
def test_changed_policy_is_explained_and_its_copies_are_made_by_a_job(archive):
    package, admin, policy = archive.preserve({"a": b"a"}), Visitor("admin"), Policy.objects.get()
    address = reverse("policy-edit", args=[policy.id])
    row = {"site2": "primary", "layout2": "stripe:fixed", "scheme2": "2+1"}

    admin.post(address, admin.get(address).context["form"].initial | row)

    assert len(summarise_policy(policy).copies) == 3
    assert "Three tapes, of which any one can be lost" in admin.get(reverse("policies")).text
    assert admin.get("/api/v1/policies/").json()["results"][0]["degraded"] == 1
    work()
    assert archive.state(package) == "preserved"


def test_a_layouts_settings_pass_through_the_form_and_the_api(archive):
    admin, policy = Visitor("admin"), Policy.objects.get()
    address = reverse("policy-edit", args=[policy.id])

    def save(**changes):
        return admin.post(address, admin.get(address).context["form"].initial | changes)

    assert "must divide the 4 data cartridges" in save(layout1="auto", slice1="3").text
    save(layout1="auto", formation1="combined", slice1="2", threshold1="500M")
    save()
    (_, copy) = admin.get(f"/api/v1/policies/{policy.id}/").json()["copies"]
    assert copy["spelling"] == "remote:auto:4+2:combined:slice=2:threshold=500M"
    assert "under 500.0 MiB lies whole" in copy["kept"]
    save(layout1="parallel")
    assert summarise_policy(policy).copies == ["primary:single", "remote:parallel:4+2"]

    answer = admin.put(f"/api/v1/policies/{policy.id}/", {"copies": ["remote:auto:rotating"]}, JSON)
    assert (answer.status_code, "stripe layout only" in answer.text) == (400, True)


def test_last_admin_can_be_neither_demoted_nor_deactivated(archive):
    admin = Visitor("admin")
    address = reverse("api:user", args=[admin.user.id])

    for change in ({"role": "auditor"}, {"active": False}):
        assert "last admin" in admin.patch(address, change, JSON).text
    Visitor("admin", name="second")
    assert admin.patch(address, {"role": "auditor"}, JSON).json()["role"] == "auditor"


def test_deactivated_user_is_signed_out_and_their_tokens_stay_revoked(archive):
    admin, depositor = Visitor("admin"), Visitor("depositor")
    address = reverse("user", args=[depositor.user.id])

    admin.post(address, {"role": "depositor"})
    assert depositor.get(reverse("packages")).status_code == 302
    admin.post(address, {"role": "depositor", "active": "on"})
    assert depositor.get("/api/v1/packages/").status_code == 401


def test_reset_password_replaces_the_old_one(archive):
    admin, auditor = Visitor("admin"), Visitor("auditor")

    password = secret_in(admin.post(reverse("user-password", args=[auditor.user.id])))

    auditor.user.refresh_from_db()
    assert auditor.user.check_password(password) and password != auditor.password


def test_token_is_shown_once_and_works_until_it_is_revoked(archive):
    depositor = Visitor("depositor")
    token = secret_in(depositor.post(reverse("tokens"), {"days": 2}))
    script = Client(headers={"Authorization": f"Bearer {token}"})

    assert token not in depositor.get(reverse("tokens")).text
    successor = script.post("/api/v1/tokens/", {"days": 300}, JSON).json()
    assert (
        successor["expires_at"][:16]
        == script.get("/api/v1/tokens/").json()["results"][1]["expires_at"][:16]
    )
    assert "Only an admin" in script.post("/api/v1/tokens/", {"user": "admin"}, JSON).text
    depositor.post(reverse("token-revoke", args=[token[:15]]))
    assert script.get("/api/v1/packages/").status_code == 401


def test_nonsense_is_refused(archive):
    admin = Visitor("admin")
    fields = {
        "families": ["name", "policy", "required_fields", "retention_years", "depositors"],
        "policies": ["name", "copies"],
        "users": ["name", "role", "email", "families"],
        "tokens": ["user", "days"],
        "webhooks": ["url"],
        "folders": ["name", "path", "watched_into"],
    }
    for route, names in fields.items():
        for value in ("\0", ["\ud800"], 10**200, {"a": 1}):
            answer = admin.post(f"/api/v1/{route}/", dict.fromkeys(names, value), JSON)
            assert answer.status_code == 400, (route, value)
    assert admin.get(f"/api/v1/users/{10**30}/").status_code == 404
