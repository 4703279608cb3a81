"""A POST can be repeated with its key, and a PUT or PATCH can ask for the state that it read."""

from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone
from knox.models import AuthToken

from preservation.catalogue.models import HandledRequest, Hold, Recall
from preservation.http.repeats import KEPT, Sending, forget_old_requests
from preservation.jobs.registry import periodic_tasks
from tests.visitors import Visitor

pytestmark = pytest.mark.both_databases


@pytest.fixture
def admin(archive):
    return Visitor("admin")


@pytest.fixture
def package(admin):
    return str(admin.deposit({"a": b"a"}).package_id)


def send(visitor, method, address, body, **headers):
    return getattr(visitor, method)(address, body, "application/json", headers=headers)


def post(visitor, route, body, key="k"):
    return send(visitor, "post", f"/api/v1/{route}", body, idempotency_key=key)


@pytest.mark.long
def test_every_route_that_changes_something_can_be_guarded(admin):
    headers = {"post": "Idempotency-Key", "put": "If-Match", "patch": "If-Match"}

    for path, methods in admin.get("/api/v1/schema/").json()["paths"].items():
        for method in headers.keys() & methods if path != "/api/v1/uploads/{id}/" else ():
            names = [each["name"] for each in methods[method].get("parameters", ())]
            assert headers[method] in names, (path, method)
            assert method == "post" or "get" in methods, path


def test_repeat_gets_the_first_answer(admin, package):
    for route, body in [
        (f"packages/{package}/deletions/", {"reason": "Duplicate"}),
        ("recalls/", {"packages": [package]}),
        ("families/", {"name": "maps"}),
        ("flush/", {}),
    ]:
        first, second = post(admin, route, body), post(admin, route, body)
        assert first.status_code < 300, route
        assert (second.status_code, second.content) == (first.status_code, first.content), route
        assert second.get("Location") == first.get("Location")
    assert Recall.objects.count() == 1


def test_secret_is_neither_stored_nor_made_again(admin):
    first, second = post(admin, "tokens/", {}), post(admin, "tokens/", {})

    assert (second.status_code, second.json()["error"]["code"]) == (409, "already_shown")
    assert first.json()["token"] not in str(list(HandledRequest.objects.values()))
    assert AuthToken.objects.count() == 2  # one is the visitor's


def test_key_is_free_after_a_refusal_and_bound_after_a_success(admin, package):
    answers = [post(admin, f"packages/{package}/holds/", {"reason": r}) for r in ("", "A", "B")]

    assert [answer.status_code for answer in answers] == [400, 201, 422]


def test_same_hold_is_placed_once_even_without_a_key(admin, package):
    def place():
        return post(admin, f"packages/{package}/holds/", {"reason": "Inquiry"}, "").json()["id"]

    first = place()
    assert place() == first and Hold.objects.count() == 1
    post(admin, f"packages/{package}/holds/{first}/release/", {}, "")
    assert place() != first


def test_change_to_what_has_changed_since_it_was_read_is_refused(admin, package):
    for method, route, part, field, theirs, mine in [
        ("patch", "user", admin.user.pk, "email", "a@example.org", "b@example.org"),
        ("put", "package-retain", package, "retain_until", "2991-01-01", "2992-01-01"),
        ("patch", "site-schedule", "remote", "interval", "31d", "47d"),
    ]:
        address = reverse(f"api:{route}", args=[part])
        read = admin.get(address)["ETag"]

        assert send(admin, method, address, {field: theirs}, if_match=read).status_code == 200
        assert send(admin, method, address, {field: mine}, if_match=read).status_code == 412

        now = admin.get(address)
        assert theirs in now.text
        weak = f'"other", W/{now["ETag"]}'
        assert send(admin, method, address, {field: mine}, if_match=weak).status_code == 200


@pytest.mark.long
def test_removal_of_what_has_changed_since_it_was_read_is_refused(archive, admin):
    admin.patch("/api/v1/sites/remote/schedule/", {"interval": "31d"}, "application/json")
    addresses = ["/api/v1/sites/remote/schedule/"]
    for route, body, key in [
        ("families/", {"name": "maps"}, "id"),
        ("policies/", {"name": "thin", "copies": ["primary:single"]}, "id"),
        ("folders/", {"name": "scans", "path": str(archive.new_folder("share"))}, "id"),
        ("health/batches/", {"name": "spring"}, "name"),
    ]:
        addresses.append(f"/api/v1/{route}{post(admin, route, body).json()[key]}/")

    for address in addresses:
        assert admin.delete(address, headers={"if_match": '"old"'}).status_code == 412, address
        read = admin.get(address)["ETag"]
        assert admin.delete(address, headers={"if_match": read}).status_code == 204, address


def test_depositor_is_forbidden_a_familys_webhook(archive):
    body = {"url": "http://127.0.0.1/", "family": "default"}

    assert post(Visitor("depositor", "default"), "webhooks/", body).status_code == 403


def test_an_expired_key_is_free_at_once_and_a_periodic_task_deletes_its_row(archive):
    long_ago = timezone.now() - KEPT - timedelta(seconds=1)
    for key in ("used again", "forgotten"):
        HandledRequest.objects.create(key=key, outcome={"status": 200}, received_at=long_ago)

    assert Sending("used again", "content").claim() is None
    assert HandledRequest.objects.count() == 2
    forget_old_requests()

    assert HandledRequest.objects.get().key == "used again"
    assert forget_old_requests in periodic_tasks()
