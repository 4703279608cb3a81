from datetime import timedelta

import pytest
from django.core.management import call_command
from django.test import Client
from django.utils import timezone
from knox.models import AuthToken

from preservation.access.summaries import PackageSummary
from preservation.actions.accounts import revoke_token
from preservation.actions.caller import Caller
from preservation.api.results import serializer_for
from preservation.catalogue.models import Archive
from tests.visitors import Visitor

URL = "/api/v1/packages/"
pytestmark = pytest.mark.usefixtures("archive")


def test_following_next_gives_every_package_once():
    admin = Visitor("admin")
    ids = [str(admin.deposit({name: b"x"}).package_id) for name in "abc"]

    first = admin.get(URL, {"page_size": 2}).json()
    second = admin.get(first["next"]).json()

    assert [package["id"] for package in first["results"] + second["results"]] == ids
    assert second["next"] is None


def test_package_is_what_the_schema_says(archive):
    admin = Visitor("admin")
    package = admin.deposit({"a": b"x"}).package
    archive.flush()

    given = admin.get(f"{URL}{package.id}/").json()

    assert given["copies"] and given["events"]
    assert serializer_for(PackageSummary)(given).data == given


@pytest.mark.long
def test_schema_is_valid_and_needs_no_token(tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema")

    assert "/api/v1/deposits/{id}/" in Client().get("/api/v1/schema/").json()["paths"]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda admin: revoke_token(Caller(None), admin.token),
        lambda admin: AuthToken.objects.update(expiry=timezone.now() - timedelta(seconds=1)),
        lambda admin: type(admin.user).objects.update(is_active=False),
        lambda admin: admin.defaults.update(HTTP_AUTHORIZATION="Bearer caf\xe9"),
        lambda admin: admin.defaults.pop("HTTP_AUTHORIZATION"),
    ],
    ids=["revoked", "expired", "user disabled", "not text", "session only"],
)
def test_only_a_live_token_opens_the_api(spoil):
    admin = Visitor("admin")
    assert admin.get(URL).status_code == 200

    spoil(admin)

    assert admin.get(URL).status_code == 401


@pytest.mark.parametrize(
    ("method", "url", "status", "code"),
    [
        ("get", "/api/v1/nothing/", 404, "not_found"),
        ("get", f"{URL}not-an-id/", 404, "not_found"),
        ("get", f"{URL}?page=9", 404, "not_found"),
        ("get", f"{URL}?anything=%00", 400, "parse_error"),
        ("delete", URL, 405, "method_not_allowed"),
        ("post", "/api/v1/deposits/", 403, "permission_denied"),
    ],
)
def test_errors_have_one_shape(method, url, status, code):
    answer = getattr(Visitor("auditor"), method)(url)

    error = answer.json()["error"]
    assert (answer.status_code, error["code"], error["details"]) == (status, code, {})
    assert error["message"]


@pytest.mark.parametrize("query", ["page=0", "page=x", "page_size=-1", "page_size=many"])
def test_page_that_is_no_number_is_refused_by_name(query):
    answer = Visitor("auditor").get(f"{URL}?{query}")

    assert answer.status_code == 400
    assert list(answer.json()["error"]["details"]) == [query.split("=")[0]]


def test_health_follows_the_catalogue():
    assert Client().get("/healthz").status_code == 200
    Archive.objects.all().delete()
    assert Client().get("/healthz").status_code == 503
