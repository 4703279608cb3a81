"""Every route, with every role and with none."""

import re
from types import SimpleNamespace

import pytest
from django.test import Client
from django.urls import get_resolver, resolve, reverse

from preservation.access.recalls import request_recall
from preservation.api.packages import Packages
from preservation.catalogue.models import Alert, Audit, Cartridge, Drive, Site
from tests.api.test_uploads import create
from tests.visitors import Visitor, work
from tests.web.furniture import settings_of

ADMINS = {"admin"}
STAFF = {"admin", "archivist"}
OVERSEERS = STAFF | {"auditor"}
DEPOSITORS = STAFF | {"depositor"}
USERS = OVERSEERS | DEPOSITORS
ANYONE = USERS | {"stranger"}

# (route, method): who is let in, and what its address is made of
ROUTES = {
    ("home", "get"): (USERS, ""),
    ("sign-in", "get"): (ANYONE, ""),
    ("sign-in", "post"): (ANYONE, ""),
    ("password", "get"): (USERS, ""),
    ("password", "post"): (USERS, ""),
    ("packages", "get"): (USERS, ""),
    ("package", "get"): (USERS, "package"),
    ("flush", "post"): (STAFF, ""),
    ("deposits", "get"): (DEPOSITORS, ""),
    ("deposits", "post"): (DEPOSITORS, ""),
    ("deposit", "get"): (USERS, "deposit"),
    ("deposit-receipt", "get"): (USERS, "deposit"),
    ("recall-start", "post"): (DEPOSITORS, "package"),
    ("package-history", "get"): (USERS, "package"),
    ("package-describe", "get"): (STAFF, "package"),
    ("package-describe", "post"): (STAFF, "package"),
    ("package-retain", "post"): (STAFF, "package"),
    ("hold-place", "post"): (STAFF, "package"),
    ("hold-release", "post"): (STAFF, "package hold"),
    ("deletion-ask", "post"): (STAFF, "package"),
    ("deletions", "get"): (OVERSEERS, ""),
    ("deletion-decline", "post"): (STAFF, "deletion"),  # first, so that the package is kept
    ("deletion-approve", "post"): (STAFF, "deletion"),
    ("recall-found", "post"): (DEPOSITORS, ""),
    ("recall-all", "get"): (DEPOSITORS, "recall wrapping"),
    ("recalls", "get"): (DEPOSITORS, ""),
    ("recall", "get"): (DEPOSITORS, "recall"),
    ("recall-contents", "get"): (DEPOSITORS, "recall package"),
    ("recall-bag", "get"): (DEPOSITORS, "recall package wrapping"),
    ("recall-file", "get"): (DEPOSITORS, "recall package file"),
    ("reports", "get"): (OVERSEERS, ""),
    ("report", "get"): (OVERSEERS, "report"),
    ("report-csv", "get"): (OVERSEERS, "report"),
    ("api:dashboard", "get"): (USERS, ""),
    **{
        (f"api:report-{name}{form}", "get"): (OVERSEERS, "")
        for name in ("fixity", "inventory", "formats", "ndsa")
        for form in ("", "-csv")
    },
    ("alerts", "get"): (OVERSEERS, ""),
    ("alert-acknowledge", "post"): (STAFF, "alert"),
    ("audits", "get"): (OVERSEERS, ""),
    ("audit", "get"): (OVERSEERS, "audit"),
    ("audit-start", "post"): (STAFF, ""),
    ("job", "get"): (USERS, "job"),
    ("job-progress", "get"): (USERS, "job"),
    ("api-docs", "get"): (ANYONE, ""),
    ("findings", "get"): (OVERSEERS, ""),
    ("schedules", "get"): (OVERSEERS, ""),
    ("schedule-set", "post"): (STAFF, ""),
    ("schedule-clear", "post"): (STAFF, ""),
    ("storage", "get"): (OVERSEERS, ""),
    ("site", "get"): (OVERSEERS, "site"),
    ("site-add", "get"): (ADMINS, ""),
    ("site-add", "post"): (ADMINS, ""),
    ("site-replace", "get"): (ADMINS, "site"),
    ("site-replace", "post"): (ADMINS, "site"),
    ("site-blanks", "post"): (STAFF, "site"),
    ("site-adopt", "post"): (STAFF, "site"),
    ("drive-service", "post"): (STAFF, "drive"),
    ("set", "get"): (OVERSEERS, "set"),
    ("set-repack", "post"): (STAFF, "set"),
    ("cartridges", "get"): (OVERSEERS, ""),
    ("cartridge", "get"): (OVERSEERS, "cartridge"),
    ("cartridge-erase", "get"): (STAFF, "cartridge"),
    ("cartridge-erase", "post"): (STAFF, "cartridge"),
    ("jobs", "get"): (USERS, ""),
    ("job-cancel", "post"): (DEPOSITORS, "job"),
    ("job-retry", "post"): (DEPOSITORS, "job"),
    ("api:alerts", "get"): (OVERSEERS, ""),
    ("api:alert", "get"): (OVERSEERS, "alert"),
    ("api:alert-acknowledge", "post"): (STAFF, "alert"),
    ("api:audits", "get"): (OVERSEERS, ""),
    ("api:audits", "post"): (STAFF, ""),
    ("api:audit", "get"): (OVERSEERS, "audit"),
    ("api:findings", "get"): (OVERSEERS, ""),
    ("api:schedules", "get"): (OVERSEERS, ""),
    ("api:site-schedule", "patch"): (STAFF, "site"),
    ("api:site-schedule", "delete"): (STAFF, "site"),
    ("api:sites", "get"): (OVERSEERS, ""),
    ("api:sites", "post"): (ADMINS, ""),
    ("api:site", "get"): (OVERSEERS, "site"),
    ("api:site-blanks", "post"): (STAFF, "site"),
    ("api:site-adopt", "post"): (STAFF, "site"),
    ("api:site-replace", "post"): (ADMINS, "site"),
    ("api:drive-service", "post"): (STAFF, "drive"),
    ("api:flush", "post"): (STAFF, ""),
    ("api:cartridges", "get"): (OVERSEERS, ""),
    ("api:cartridge", "get"): (OVERSEERS, "cartridge"),
    ("api:cartridge-erase", "post"): (STAFF, "cartridge"),
    ("api:sets", "get"): (OVERSEERS, ""),
    ("api:set", "get"): (OVERSEERS, "set"),
    ("api:set-chart", "get"): (OVERSEERS, "set"),
    ("api:set-repack", "post"): (STAFF, "set"),
    ("api:jobs", "get"): (USERS, ""),
    ("api:job", "get"): (USERS, "job"),
    ("api:job-cancel", "post"): (DEPOSITORS, "job"),
    ("api:job-retry", "post"): (DEPOSITORS, "job"),
    ("healthz", "get"): (ANYONE, ""),
    ("monitoring:metrics", "get"): ({"admin", "auditor"}, ""),
    ("api:schema", "get"): (ANYONE, ""),
    ("api:deposits", "get"): (USERS, ""),
    ("api:deposits", "post"): (DEPOSITORS, ""),
    ("api:deposit", "get"): (USERS, "deposit"),
    ("api:deposit-receipt", "get"): (USERS, "deposit"),
    ("api:uploads", "get"): (DEPOSITORS, ""),
    ("api:uploads", "options"): (ANYONE, ""),
    ("api:uploads", "post"): (DEPOSITORS, ""),
    ("api:upload", "get"): (DEPOSITORS, "upload"),
    ("api:upload", "head"): (DEPOSITORS, "upload"),
    ("api:upload", "patch"): (DEPOSITORS, "upload"),
    ("api:upload", "delete"): (DEPOSITORS, "upload"),
    ("api:packages", "get"): (USERS, ""),
    ("api:package", "get"): (USERS, "package"),
    ("api:package-files", "get"): (USERS, "package"),
    ("api:package-copies", "get"): (USERS, "package"),
    ("api:package-events", "get"): (USERS, "package"),
    ("api:package-describe", "post"): (STAFF, "package"),
    ("api:package-retain", "put"): (STAFF, "package"),
    ("api:hold-place", "post"): (STAFF, "package"),
    ("api:hold-release", "post"): (STAFF, "package hold"),
    ("api:deletion-ask", "post"): (STAFF, "package"),
    ("api:deletions", "get"): (OVERSEERS, ""),
    ("api:deletion-approve", "post"): (STAFF, "deletion"),
    ("api:deletion-decline", "post"): (STAFF, "deletion"),
    ("api:recalls", "get"): (DEPOSITORS, ""),
    ("api:recalls", "post"): (DEPOSITORS, ""),
    ("api:recall", "get"): (DEPOSITORS, "recall"),
    ("api:recall-all", "get"): (DEPOSITORS, "recall wrapping"),
    ("api:recall-bag", "get"): (DEPOSITORS, "recall package wrapping"),
    ("api:recall-files", "get"): (DEPOSITORS, "recall package"),
    ("api:recall-file", "get"): (DEPOSITORS, "recall package file"),
    ("api:recall", "delete"): (DEPOSITORS, "recall"),  # after all that download from it
    ("recall-remove", "post"): (DEPOSITORS, "recall"),
    ("families", "get"): (OVERSEERS, ""),
    ("family", "get"): (OVERSEERS, "family"),
    ("family-add", "get"): (STAFF, ""),
    ("family-add", "post"): (STAFF, ""),
    ("family-edit", "get"): (STAFF, "family"),
    ("family-edit", "post"): (STAFF, "family"),
    ("family-schema", "get"): (STAFF, "family"),
    ("family-schema", "post"): (STAFF, "family"),
    ("family-schema-lift", "post"): (STAFF, "family"),
    ("policies", "get"): (OVERSEERS, ""),
    ("policy-add", "get"): (ADMINS, ""),
    ("policy-add", "post"): (ADMINS, ""),
    ("policy-edit", "get"): (ADMINS, "policy"),
    ("policy-edit", "post"): (ADMINS, "policy"),
    ("users", "get"): (ADMINS, ""),
    ("user-add", "get"): (ADMINS, ""),
    ("user-add", "post"): (ADMINS, ""),
    ("user", "get"): (ADMINS, "user"),
    ("user", "post"): (ADMINS, "user"),
    ("user-password", "post"): (ADMINS, "user"),
    ("user-unlock", "post"): (ADMINS, "user"),
    ("tokens", "get"): (USERS, ""),
    ("tokens", "post"): (USERS, ""),
    ("token-revoke", "post"): (USERS, "token"),
    ("webhooks", "get"): (DEPOSITORS, ""),
    ("webhooks", "post"): (DEPOSITORS, ""),
    ("webhook-test", "post"): (DEPOSITORS, "webhook"),
    ("webhook-remove", "post"): (DEPOSITORS, "spare_webhook"),
    ("folders", "get"): (OVERSEERS, ""),
    ("folder", "get"): (OVERSEERS, "folder"),
    ("folder-add", "get"): (ADMINS, ""),
    ("folder-add", "post"): (ADMINS, ""),
    ("folder-edit", "get"): (ADMINS, "folder"),
    ("folder-edit", "post"): (ADMINS, "folder"),
    ("folder-browse", "get"): (STAFF, "folder"),
    ("folder-browse", "post"): (STAFF, "folder"),
    ("folder-remove", "post"): (ADMINS, "spare_folder"),
    ("api:families", "get"): (USERS, ""),
    ("api:families", "post"): (STAFF, ""),
    ("api:family", "get"): (USERS, "family"),
    ("api:family", "patch"): (STAFF, "family"),
    ("api:family-schema", "post"): (STAFF, "family"),
    ("api:family-schema", "delete"): (STAFF, "family"),
    ("api:family-formats", "get"): (USERS, "family"),
    ("api:policies", "get"): (OVERSEERS, ""),
    ("api:policies", "post"): (ADMINS, ""),
    ("api:policy", "get"): (OVERSEERS, "policy"),
    ("api:policy", "put"): (ADMINS, "policy"),
    ("api:users", "get"): (ADMINS, ""),
    ("api:users", "post"): (ADMINS, ""),
    ("api:user", "get"): (ADMINS, "user"),
    ("api:user", "patch"): (ADMINS, "user"),
    ("api:user-password", "post"): (ADMINS, "user"),
    ("api:user-unlock", "post"): (ADMINS, "user"),
    ("api:tokens", "get"): (USERS, ""),
    ("api:tokens", "post"): (USERS, ""),
    ("api:token", "delete"): (USERS, "spare_token"),
    ("api:webhooks", "get"): (DEPOSITORS, ""),
    ("api:webhooks", "post"): (DEPOSITORS, ""),
    ("api:webhook-test", "post"): (DEPOSITORS, "webhook"),
    ("api:webhook-deliveries", "get"): (DEPOSITORS, "webhook"),
    ("api:webhook", "delete"): (DEPOSITORS, "webhook"),
    ("api:folders", "get"): (OVERSEERS, ""),
    ("api:folders", "post"): (ADMINS, ""),
    ("api:folder-items", "get"): (STAFF, "folder"),
    ("api:folder-deposits", "post"): (STAFF, "folder"),
    ("api:folder-arrivals", "get"): (OVERSEERS, "folder"),
    ("api:folder", "get"): (OVERSEERS, "folder"),
    ("api:folder", "put"): (ADMINS, "folder"),
    ("api:folder", "delete"): (ADMINS, "folder"),
    ("sign-out", "post"): (ANYONE, ""),  # last, for what it does
}


def furnish(owner):
    """One of everything that an address can name."""
    deposit = owner.deposit({"harbour.txt": b"chart"}, "maps")
    recall = request_recall(owner.user, [deposit.package])
    work()
    return SimpleNamespace(
        deposit=deposit.id,
        upload=create(owner, 1, filename="harbour.txt").json()["id"],
        package=deposit.package_id,
        file=deposit.package.newest_version().files.deposited().get(kind="file").id,
        recall=recall.id,
        hold=deposit.package.holds.create(
            reason="Inquiry", placed_by="keeper", placed_at=recall.created_at
        ).id,
        deletion=deposit.package.deletions.create(
            reason="Stray", requested_by="keeper", requested_at=recall.created_at
        ).id,
        job=recall.job_id,
        audit=Audit.objects.create(site=Site.objects.first()).id,
        alert=Alert.objects.create(kind="site_offline", severity=2, title="A site is offline.").id,
        site="primary",
        drive=Drive.objects.first().id,
        cartridge=Cartridge.objects.first().barcode,
        set=deposit.family.sets.create(target=deposit.family.policy.targets.first()).id,
        wrapping="zip",
        **settings_of(owner.user, deposit.family),
        report="inventory",
    )


def address_of(route, method, things):
    parts = [getattr(things, name) for name in ROUTES[route, method][1].split()]
    return reverse(route, args=parts)


def call(client, route, method, things):
    send, address = getattr(client, method), address_of(route, method, things)
    if route.startswith("api:upload"):
        tus = {"Tus-Resumable": "1.0.0", "Upload-Offset": "0"}
        return send(address, headers=tus | {"Content-Type": "application/offset+octet-stream"})
    answer = send(address)
    return send(address, content_type="application/json") if answer.status_code == 415 else answer


def addresses(things):
    """Every address that answers a GET. Without `things`, those that name none."""
    readable = [
        route
        for route, method in ROUTES
        if method == "get" and (things or not ROUTES[route, method][1])
    ]
    reports = [reverse("report", args=[name]) for name in ("fixity", "formats", "ndsa")]
    return [address_of(route, "get", things) for route in readable] + reports


def content_of(answer):
    return b"".join(answer.streaming_content) if answer.streaming else answer.content


def gist(answer):
    """An answer without what differs each time: its forms' one-time values, and the time of day."""
    passing = rb'\b[A-Za-z0-9]{64}\b|name="showing" value="[^"]*"|\d\d:\d\d[:.\d]*'
    return answer.status_code, re.sub(passing, b"", content_of(answer))


def views(resolver, prefix=""):
    for entry in resolver.url_patterns:
        if hasattr(entry, "url_patterns"):
            yield from views(entry, f"{entry.namespace}:" if entry.namespace else prefix)
        else:
            yield f"{prefix}{entry.name}", entry.callback


def test_every_route_is_in_the_table():
    assert set(dict(views(get_resolver()))) == {route for route, _ in ROUTES} | {"api:unknown"}


def test_every_method_of_the_api_is_in_the_table():
    offered = {
        (route, method)
        for route, view in views(get_resolver())
        for method in ("get", "post", "put", "patch", "delete")
        if hasattr(getattr(view, "cls", None), method)
    }

    assert offered - ROUTES.keys() == set()


def test_no_page_acts_on_a_method_that_is_not_in_the_table(archive):
    admin = Visitor("admin")
    things = furnish(admin)

    for route, method in ROUTES:
        other = {"get": "post", "post": "get"}.get(method)
        if other and not route.startswith("api:") and (route, other) not in ROUTES:
            address = address_of(route, method, things)
            answer = getattr(admin, other)(address)
            if answer.status_code != 405:  # then it must be a page that ignores what is posted
                assert other == "post" and gist(answer) == gist(admin.get(address)), route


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
            assert not re.search(rb"harbour|\bmaps", content_of(answer)), route


def test_nothing_that_a_depositor_sees_changes_with_the_work_of_another_family(archive):
    outsider = Visitor("depositor", "sound", name="outsider")
    outsider.deposit({"tide.txt": b"song"})
    archive.flush()
    queries = ("", "?q=harbour", "?family=maps", "?state=staged")
    watched = [address + query for address in addresses(None) for query in queries]
    watched = [address for address in watched if "schema" not in address]  # slow, and constant
    before = {address: gist(outsider.get(address)) for address in watched}

    furnish(Visitor("depositor", "maps"))

    for address in watched:
        assert gist(outsider.get(address)) == before[address], address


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

    things = furnish(admin)
    jobs = admin.user.jobs.count()

    for route, method in ROUTES:
        if method == "post" and not route.startswith("api:"):
            assert "That form has expired" in call(admin, route, method, things).text, route
    assert admin.user.jobs.count() == jobs
