"""The settings that `[web] https = true` brings."""

import os
import runpy
import subprocess
import sys

import pytest
from django.test import Client

from preservation.actions.accounts import add_user
from preservation.actions.caller import Caller
from preservation.errors import WrongUsage

HOST = "archive.example.org"
PROXIED = {"Host": HOST, "X-Forwarded-Proto": "https"}


@pytest.fixture
def production(archive, settings, monkeypatch):
    archive.configure(f'[web]\nhttps = true\nhosts = ["{HOST}"]')
    monkeypatch.setenv("STRONGROOM_HOME", str(archive.home.path))
    for name, value in runpy.run_path("preservation/config/settings.py").items():
        if name.startswith(("SECURE_", "SESSION_", "CSRF_", "ALLOWED_")):
            setattr(settings, name, value)


@pytest.mark.long
def test_deployment_check_is_clean(production):
    command = [sys.executable, "manage.py", "check", "--deploy", "--fail-level", "WARNING"]
    environment = os.environ | {"DJANGO_SETTINGS_MODULE": "preservation.config.settings"}

    check = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=100)

    assert "no issues (0 silenced)" in check.stdout, check.stderr


def test_sign_in_through_the_proxy_is_secure(production):
    browser = Client(enforce_csrf_checks=True, headers=PROXIED | {"Origin": f"https://{HOST}"})
    token = browser.get("/sign-in/").cookies["csrftoken"].value
    form = {"username": "keeper", "password": add_user(Caller(None), "keeper", "admin")[1]}
    form["csrfmiddlewaretoken"] = token

    foreign = browser.post("/sign-in/", form, headers={"Origin": "https://example.net"})
    answer = browser.post("/sign-in/", form)

    assert (foreign.status_code, answer.status_code) == (403, 302)
    assert answer.cookies["sessionid"]["secure"] and answer.cookies["csrftoken"]["secure"]
    assert "max-age=31536000" in answer["Strict-Transport-Security"]


def test_plain_http_is_sent_to_https_but_for_the_health_check(production):
    plain, posing = Client(headers={"Host": HOST}), Client(headers=PROXIED, REMOTE_ADDR="192.0.2.7")

    for client in (plain, posing):
        assert client.get("/sign-in/")["Location"] == f"https://{HOST}/sign-in/"
    assert plain.get("/healthz").status_code == 200


def test_proxy_that_is_no_address_is_refused(archive):
    with pytest.raises(WrongUsage, match=r"web\.proxies.*nginx"):
        archive.configure('[web]\nproxies = ["nginx"]')
