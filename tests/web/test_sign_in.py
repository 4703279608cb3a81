from datetime import timedelta

import pytest
from axes.models import AccessAttempt
from django.db.models import F
from django.test import Client

from preservation.accounts.users import user_named
from preservation.actions.accounts import add_user
from preservation.actions.caller import Caller
from preservation.catalogue.models import User
from preservation.cli.main import main
from tests.visitors import Visitor


@pytest.fixture
def password(archive):
    return add_user(Caller(None), "keeper", "archivist")[1]


def sign_in(password, name="keeper", **request):
    return Client().post("/sign-in/", {"username": name, "password": password}, **request)


def guess(times, **request):
    return [sign_in("wrong", **request).status_code for _ in range(times)]


@pytest.mark.parametrize("name", ["keeper", "nobody"])
def test_five_wrong_passwords_lock_a_name_out_whether_or_not_it_exists(password, name):
    assert guess(5, name=name) == [200, 200, 200, 200, 429]

    answer = sign_in(password, name)

    assert (answer.status_code, answer["Retry-After"]) == (429, "900")
    assert "locked for up to 15 minutes" in answer.text
    assert "sessionid" not in answer.cookies


def test_lockout_spares_other_users_and_other_addresses(password):
    guess(5)

    assert sign_in(add_user(Caller(None), "other", "auditor")[1], "other").status_code == 302
    assert sign_in(password, REMOTE_ADDR="192.0.2.7").status_code == 302


def test_lockout_ends_by_itself(password):
    guess(5)
    AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=16))

    assert sign_in(password).status_code == 302


@pytest.mark.parametrize("root", ["", "/api/v1"])
def test_admin_ends_a_lockout(password, root):
    assert guess(5)[-1] == 429

    Visitor("admin").post(f"{root}/users/{user_named('keeper').id}/unlock/")

    assert sign_in(password).status_code == 302


def shown_as_locked_out(admin):
    """On the list of users, on the user's own page, and in the API."""
    route = f"/users/{user_named('keeper').id}/"
    return [
        "Locked out" in admin.get("/users/").text,
        "End the lockout" in admin.get(route).text,
        admin.get(f"/api/v1{route}").json()["locked_out"],
    ]


def test_admin_sees_a_lockout_for_just_as_long_as_it_holds(password):
    admin = Visitor("admin")
    guess(4)
    guess(4, REMOTE_ADDR="192.0.2.7")
    assert shown_as_locked_out(admin) == [False] * 3

    assert guess(1, HTTP_USER_AGENT="another browser") == [429]
    assert shown_as_locked_out(admin) == [True] * 3

    AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=16))
    assert shown_as_locked_out(admin) == [False] * 3


def test_command_lists_a_deactivated_user_as_such(archive, password, monkeypatch, capsys):
    monkeypatch.setenv("STRONGROOM_HOME", str(archive.home.path))
    monkeypatch.setattr("preservation.cli.commands.user.open_archive", lambda: None)
    User.objects.update(is_active=False)

    assert main(["user", "list"]) == 0
    assert "deactivated" in capsys.readouterr().out


def test_command_ends_a_lockout(archive, password, monkeypatch, capsys):
    guess(5)
    monkeypatch.setenv("STRONGROOM_HOME", str(archive.home.path))
    monkeypatch.setattr("preservation.cli.commands.user.open_archive", lambda: None)

    assert main(["user", "list"]) == 0
    assert "locked out" in capsys.readouterr().out

    assert main(["user", "unlock", "keeper"]) == 0

    assert "can sign in again" in capsys.readouterr().out
    assert sign_in(password).status_code == 302


def test_signing_in_forgets_earlier_slips(password):
    guess(4)
    sign_in(password)

    assert guess(4) == [200] * 4


@pytest.mark.parametrize(
    ("options", "forwarded", "recorded"),
    [
        ("", "192.0.2.7", "127.0.0.1"),
        ("https = true", "192.0.2.7", "192.0.2.7"),
        ("https = true", "192.0.2.99, 192.0.2.7", "192.0.2.7"),
        ("https = true", "not an address", "127.0.0.1"),
        ('proxies = ["10.0.0.0/8"]', "192.0.2.7", "127.0.0.1"),
        ('proxies = ["127.0.0.1", "10.0.0.0/8"]', "192.0.2.7, 10.1.1.1", "192.0.2.7"),
    ],
)
def test_only_a_trusted_proxy_says_who_is_calling(archive, options, forwarded, recorded):
    archive.configure(f"[web]\n{options}")

    guess(1, headers={"X-Forwarded-For": forwarded})

    assert AccessAttempt.objects.get().ip_address == recorded
