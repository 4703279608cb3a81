"""The effects that a route allows to fewer roles than it lets in, because of a field or a row.

Each row gives who may have the effect, the function in `actions/` that decides, the request, and a
check of whether the effect has happened.
"""

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

from knox.models import AuthToken

from preservation.catalogue.models import Deposit, Family, Job, MigrationPlan, Package, Webhook
from preservation.jobs.queue import submit
from preservation.planning.migration.proposal import propose
from preservation.storage.ledger.lookups import site_named
from preservation.storage.policy.policies import add_policy
from tests.api.test_uploads import create, patch
from tests.visitors import Visitor, upload
from tests.web.routes.roles import ADMINS, STAFF


class Effect(NamedTuple):
    allowed: set[str]
    decided_by: str
    route: str
    method: str
    parts: str
    fields: dict | Callable  # a function takes the visitor and the things
    happened: Callable


def both(allowed, decided_by, routes, parts, fields, happened, method="post"):
    """The same effect on a page and in the API. `routes` names both, or one if they are alike."""
    page, _, api = routes.partition(" ")
    return [
        Effect(allowed, decided_by, page, "post", parts, fields, happened),
        Effect(allowed, decided_by, f"api:{api or page}", method, parts, fields, happened),
    ]


def exists(model, **lookups):
    return lambda: model.objects.filter(**lookups).exists()


def revision(visitor, things):
    return {"file": upload("a.txt", b"forged"), "revises": things.package}


def revision_by_tus(visitor, things):
    begun = create(visitor, 6, hold="", filename="a.txt")
    if begun.status_code != 201:
        return revision(visitor, things)
    patch(visitor, begun["Location"], 0, b"forged")
    return {"upload": begun.json()["id"], "revises": things.package}


_AS_IT_IS = {"policy": "default", "retention_years": 5, "own_deposits_only": True}
_FAMILY = [
    ("change_family", {"policy": "far"}, exists(Family, policy__name="far")),
    ("change_family", {"depositors": ["guest"]}, exists(Family, depositors__username="guest")),
    (
        "change_family",
        {"own_deposits_only": False},
        exists(Family, name="deeds", own_deposits_only=False),
    ),
    ("set_family_retention", {"retention_years": 1}, exists(Family, retention_years=1)),
]
_NEW = {"name": "new"} | _AS_IT_IS
_LAYOUT, _STEER = "_require_admin_for_layout", "_require_able_to_start"
_REVISED = exists(Deposit, revises__isnull=False)
_STARTED = exists(MigrationPlan, state="approved")

EFFECTS = [
    *(
        each
        for decider, fields, happened in _FAMILY
        for each in both(
            ADMINS, decider, "family-edit family", "deeds", _AS_IT_IS | fields, happened, "patch"
        )
    ),
    *(
        each
        for decider, fields, happened in _FAMILY[:2]
        for each in both(ADMINS, decider, "family-add families", "", _NEW | fields, happened)
    ),
    *both(
        ADMINS,
        _LAYOUT,
        "migration-new migrations",
        "",
        {"site": "remote", "layout": "single"},
        exists(Job, kind="plan migration"),
    ),
    *both(ADMINS, _LAYOUT, "migration-approve", "proposed_plan", {}, _STARTED),
    *both(ADMINS, _LAYOUT, "migration-resume", "paused_plan", {}, _STARTED),
    *both(
        ADMINS,
        _STEER,
        "job-retry",
        "failed_admins_job",
        {},
        exists(Job, kind="add site", state="queued"),
    ),
    *both(
        ADMINS,
        _STEER,
        "job-cancel",
        "admins_job",
        {},
        exists(Job, kind="replace site", state="cancelled"),
    ),
    *both(
        STAFF, _STEER, "job-retry", "failed_audit", {}, exists(Job, kind="audit", state="queued")
    ),
    *(
        Effect(
            ADMINS,
            "set_retention",
            route,
            method,
            "package",
            fields,
            exists(Package, retain_until=date(2998, 1, 1)),
        )
        for route, method, fields in (
            ("package-retain", "post", {"until": "2998-01-01"}),
            ("api:package-retain", "put", {"retain_until": "2998-01-01"}),
        )
    ),
    *both(
        ADMINS,
        "create_token",
        "tokens",
        "",
        {"user": "guest", "days": 1},
        exists(AuthToken, user__username="guest"),
    ),
    *both(
        ADMINS,
        "create_webhook",
        "webhooks",
        "",
        {"url": "http://127.0.0.1/", "alerts": True},
        exists(Webhook, owner=None),
    ),
    *both(
        ADMINS,
        "remove_family",
        "family-remove family",
        "deeds",
        {},
        lambda: not Family.objects.filter(name="deeds").exists(),
        "delete",
    ),
    *both(
        ADMINS,
        "require_may_take_name",
        "family-add families",
        "",
        _NEW | {"name": "leases", "retention_years": 0},
        exists(Family, name="leases"),
    ),
    # The package is that of another depositor in the same family.
    *both(STAFF, "deposit_upload", "deposits", "", revision, _REVISED),
    *both(STAFF, "deposit_upload", "deposits", "", revision_by_tus, _REVISED),
    *both(
        STAFF,
        "revise_description",
        "package-describe",
        "package",
        {"title": "Forged"},
        exists(Job, kind="redescribe"),
    ),
]


def furnish(visitor):
    """What the rows name. The jobs are the visitor's own, as after a change of role."""
    package = Visitor("depositor", "maps", name="colleague").deposit({"a.txt": b"a"}).package
    Package.objects.update(retain_until=date(2999, 1, 1))
    Visitor("depositor", name="guest").user.auth_token_set.all().delete()
    add_policy("far", ["primary:single", "remote:stripe:4+3"])
    deeds = Family.objects.create(
        name="deeds",
        former_names=["leases"],
        policy=package.family.policy,
        retention_years=5,
        own_deposits_only=True,
    )
    proposed, paused = (propose(site_named("remote"), layout="stripe:4+3") for _ in range(2))
    MigrationPlan.objects.filter(pk=paused.pk).update(state="paused", approved_at=paused.created_at)
    jobs = [
        submit(kind, owner=visitor.user, site="remote")
        for kind in ("add site", "audit", "replace site")
    ]
    Job.objects.filter(pk__in=[job.pk for job in jobs[:2]]).update(state="failed")
    return {
        "package": package.id,
        "deeds": deeds.id,
        "proposed_plan": proposed.id,
        "paused_plan": paused.id,
        "failed_admins_job": jobs[0].id,
        "failed_audit": jobs[1].id,
        "admins_job": jobs[2].id,
    }
