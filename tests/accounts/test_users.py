from datetime import timedelta

import pytest
from django.contrib.auth import authenticate
from django.http import HttpRequest
from knox.models import AuthToken

from preservation.accounts import users
from preservation.actions.accounts import add_user, create_token, revoke_token, set_password
from preservation.actions.caller import Caller
from preservation.catalogue.models import Family, User
from preservation.errors import Rejected, WrongUsage

pytestmark = pytest.mark.usefixtures("archive")


def test_new_user_gets_a_working_password_and_their_families():
    user, password = add_user(Caller(None), "scanner", "depositor", ["maps", "default"])

    assert authenticate(HttpRequest(), username="scanner", password=password) == user
    assert [family.name for family in user.families.all()] == ["default", "maps"]


@pytest.mark.parametrize(
    ("name", "role", "families", "password", "cause"),
    [
        ("Taken", "admin", [], None, "already a user"),
        ("two words", "admin", [], None, "cannot be a user's name"),
        ("", "admin", [], None, "cannot be a user's name"),
        ("new", "owner", [], None, "no role 'owner'"),
        ("new", "admin", [], "short", "too short"),
        ("new", "depositor", ["maps", "a/b"], None, "cannot name a family"),
    ],
)
def test_refused_user_leaves_nothing_behind(name, role, families, password, cause):
    add_user(Caller(None), "taken", "auditor")

    with pytest.raises((Rejected, WrongUsage), match=cause):
        add_user(Caller(None), name, role, families, password)

    assert (User.objects.count(), Family.objects.count()) == (1, 1)


def test_new_password_replaces_the_old():
    user, old = add_user(Caller(None), "admin", "admin")

    new = set_password(Caller(None), "admin")

    assert authenticate(HttpRequest(), username="admin", password=old) is None
    assert authenticate(HttpRequest(), username="admin", password=new) == user


def test_token_is_not_stored_and_expires():
    add_user(Caller(None), "admin", "admin")

    token = create_token(Caller(None), "admin", lifetime=timedelta(days=2))

    (listed,) = users.list_tokens("admin")
    assert token not in str(list(AuthToken.objects.values()))
    assert token.startswith(listed.prefix)
    assert abs(listed.expires_at - listed.created_at - timedelta(days=2)) < timedelta(minutes=1)


def test_revoking_takes_only_the_token_named():
    add_user(Caller(None), "admin", "admin")
    first, second, third = (create_token(Caller(None), "admin") for _ in range(3))

    revoke_token(Caller(None), first[:8])
    revoke_token(Caller(None), second)
    with pytest.raises(Rejected, match="No token"):
        revoke_token(Caller(None), "")

    assert [token.prefix for token in users.list_tokens()] == [third[:15]]
