"""Every route, with every role and with none."""

from types import SimpleNamespace

import pytest
from django.test import Client
from django.urls import get_resolver, resolve, reverse

from preservation.access.recalls import request_recall
from preservation.api.packages import Packages
from preservation.catalogue.models import Alert, Audit, Site
from tests.visitors import Visitor, work

STAFF = {"admin", "archivist"}
OVERSEERS = STAFF | {"auditor"}
DEPOSITORS = STAFF | {"depositor"}
USERS = OVERSEERS | DEPOSITORS
ANYONE = USERS | {"stranger"}

# (route, method): who is let in, and what its address is made of
ROUTES = {
    ("home", "get"): (USERS, ""),
    ("sign-in", "get"): (ANYONE, ""),
    ("password", "get"): (USERS, ""),
    ("packages", "get"): (USERS, ""),
    ("package", "get"): (USERS, "package"),
    ("flush", "post"): (STAFF, ""),
    ("deposits", "get"): (DEPOSITORS, ""),
    ("deposits", "post"): (DEPOSITORS, ""),
    ("deposit", "get"): (USERS, "deposit"),
    ("recall-start", "post"): (DEPOSITORS, "package"),
    ("recalls", "get"): (DEPOSITORS, ""),
    ("recall", "get"): (DEPOSITORS, "recall"),
    ("recall-contents", "get"): (DEPOSITORS, "recall package"),
    ("recall-bag", "get"): (DEPOSITORS, "recall package wrapping"),
    ("recall-file", "get"): (DEPOSITORS, "recall package file"),
    ("alerts", "get"): (OVERSEERS, ""),
    ("alert-acknowledge", "post"): (STAFF, "alert"),
    ("audits", "get"): (OVERSEERS, ""),
    ("audit", "get"): (OVERSEERS, "audit"),
    ("audit-start", "post"): (STAFF, ""),
    ("job", "get"): (USERS, "job"),
    ("job-progress", "get"): (USERS, "job"),
    ("api-docs", "get"): (ANYONE, ""),
    ("healthz", "get"): (ANYONE, ""),
    ("api:schema", "get"): (ANYONE, ""),
    ("api:deposits", "get"): (USERS, ""),
    ("api:deposits", "post"): (DEPOSITORS, ""),
    ("api:deposit", "get"): (USERS, "deposit"),
    ("api:packages", "get"): (USERS, ""),
    ("api:package", "get"): (USERS, "package"),
    ("sign-out", "post"): (ANYONE, ""),  # last, for what it does
}


def furnish(owner):
    """One of everything that an address can name."""
    deposit = owner.deposit({"harbour.txt": b"chart"}, "maps")
    recall = request_recall(owner.user, [deposit.package])
    work()
    return SimpleNamespace(
        deposit=deposit.id,
        package=deposit.package_id,
        file=deposit.package.newest_version().files.deposited().get(kind="file").id,
        recall=recall.id,
        job=recall.job_id,
        audit=Audit.objects.create(site=Site.objects.first()).id,
        alert=Alert.objects.create(kind="site_offline", severity=2).id,
        wrapping="zip",
    )


def call(client, route, method, things):
    parts = [getattr(things, name) for name in ROUTES[route, method][1].split()]
    return getattr(client, method)(reverse(route, args=parts))


def names(resolver, prefix=""):
    for entry in resolver.url_patterns:
        if hasattr(entry, "url_patterns"):
            yield from names(entry, f"{entry.namespace}:" if entry.namespace else prefix)
        else:
            yield f"{prefix}{entry.name}"


def test_every_route_is_in_the_table():
    assert set(names(get_resolver())) == {route for route, _ in ROUTES} | {"api:unknown"}


@pytest.mark.parametrize("role", sorted(ANYONE))
def test_each_role_is_let_in_only_where_it_belongs(archive, role):
    client = Client() if role == "stranger" else Visitor(role, "maps")
    things = furnish(client if role in DEPOSITORS else Visitor("admin"))

    for (route, method), (welcome, _) in ROUTES.items():
        answer = call(client, route, method, things)
        to_sign_in = answer.get("Location", "").startswith("/sign-in/?next=")
        assert (answer.status_code in (401, 403) or to_sign_in) == (role not in welcome), route
        assert answer.status_code < 404, route


def test_depositor_learns_nothing_of_another_family(archive):
    things = furnish(Visitor("depositor", "maps"))
    outsider = Visitor("depositor", "sound", name="outsider")

    for (route, method), (welcome, parts) in ROUTES.items():
        if "depositor" in welcome:
            answer = call(outsider, route, method, things)
            assert (answer.status_code == 404) == bool(parts), route
            assert b"harbour" not in answer.content and b"maps" not in answer.content, route


def test_leaving_a_family_ends_its_downloads(archive):
    depositor = Visitor("depositor", "maps")
    things = furnish(depositor)

    depositor.user.families.clear()

    assert call(depositor, "recall-bag", "get", things).status_code == 404


def test_view_that_declares_nothing_is_closed_even_to_an_admin(archive, monkeypatch):
    admin = Visitor("admin")
    monkeypatch.delattr(resolve("/packages/").func, "needs")
    monkeypatch.delattr(Packages.get, "needs")

    assert admin.get("/packages/").status_code == 403
    assert admin.get("/api/v1/packages/").status_code == 403


def test_form_without_its_token_changes_nothing(archive):
    admin = Visitor("admin", enforce_csrf_checks=True)

    assert admin.post(reverse("flush")).status_code == 403
    assert not admin.user.jobs.exists()
