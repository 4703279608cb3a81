"""Every effect that depends on a field or a row, with every role."""

import ast
from pathlib import Path
from types import SimpleNamespace

import pytest
from django.db import transaction
from django.urls import reverse

from preservation import actions
from preservation.accounts import permissions
from preservation.jobs.registry import handler_for
from tests.visitors import Visitor
from tests.web.routes.effects import EFFECTS, furnish
from tests.web.routes.roles import USERS
from tests.web.routes.table import ROUTES


def attempt(visitor, effect, things):
    address = reverse(effect.route, args=[getattr(things, name) for name in effect.parts.split()])
    send, fields = getattr(visitor, effect.method), effect.fields
    if callable(fields):
        fields = fields(visitor, things)
        if effect.route == "deposits":
            address += f"?revises={fields.pop('revises')}"
    elif effect.route.startswith("api:"):
        return send(address, fields, content_type="application/json")
    return send(address, fields)


@pytest.mark.long
@pytest.mark.parametrize("role", sorted(USERS))
def test_each_role_has_only_the_effects_that_it_may(archive, role):
    archive.configure('[alerts]\nwebhook_hosts = ["127.0.0.1"]')
    visitor = Visitor(role, "maps")
    things = SimpleNamespace(**furnish(visitor))

    for effect in EFFECTS:
        with transaction.atomic():
            assert not effect.happened(), effect
            answer = attempt(visitor, effect, things)
            assert effect.happened() == (role in effect.allowed), (effect, answer.status_code)
            assert answer.status_code < 500, effect
            transaction.set_rollback(True)


def test_every_action_that_asks_what_its_caller_may_do_is_in_the_table():
    deciders = {
        function.name
        for path in Path(actions.__file__).parent.glob("*.py")
        for function in ast.parse(path.read_text()).body
        if isinstance(function, ast.FunctionDef) and "caller.may(" in ast.unparse(function)
    }

    assert "change_family" in deciders
    assert deciders - {effect.decided_by for effect in EFFECTS} == set()
    assert {(effect.route, effect.method) for effect in EFFECTS} <= ROUTES.keys()


def test_jobs_that_permissions_name_exist(archive):
    for kind in (*permissions._ADMINS_JOBS, *permissions._DEPOSITORS_JOBS):
        assert handler_for(kind)
