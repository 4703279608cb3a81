"""A form acts once, however often it is sent."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import lxml.html
import pytest
from django.conf import settings
from django.db import connection
from django.test import Client
from knox.models import AuthToken

from preservation.actions import accounts
from preservation.catalogue.models import HandledRequest, Hold, Recall
from preservation.http import repeats
from tests.visitors import Visitor, work
from tests.web.page_forms import form_on, forms_in
from tests.web.routes.table import ROUTES, address_of, addresses, furnish

pytestmark = pytest.mark.both_databases


def secret_in(answer):
    return re.findall(r'class="secret">(.+?)<', answer.text)


@pytest.mark.long
def test_every_form_of_every_page_has_a_token_of_its_own(archive):
    admin = Visitor("admin")
    tokens = []
    for address in addresses(furnish(admin)):
        if not address.startswith("/api/"):
            answer = admin.get(address)
            if "text/html" in answer.get("Content-Type", "") and answer.content.strip():
                for form in forms_in(admin, address, answer.text):
                    assert "form_token" in form.fields, (address, form.action)
                    tokens += form.fields["form_token"]

    assert len(set(tokens)) == len(tokens) > 100


def test_no_template_has_a_form_without_the_token():
    """Some forms are shown only in states that `furnish` does not make."""
    for file in Path(settings.TEMPLATES[0]["DIRS"][0]).rglob("*.html"):
        for form in re.findall(r'<form[^>]*method="post".*?</form>', file.read_text(), re.S | re.I):
            assert "{% csrf_token %}" in form or '"parts/fields.html" %}' in form, file


@pytest.mark.long
def test_every_route_that_acted_does_nothing_the_second_time(archive):
    admin = Visitor("admin")
    things, repeated = furnish(admin), 0

    for route, method in ROUTES:
        if method != "post" or route.startswith(("api:", "sign-")):
            continue
        address = address_of(route, method, things)
        first = admin.post(address, {"form_token": route})
        if first.status_code == 302:
            written = []

            def note(execute, sql, *more, written=written):
                written += [] if re.match("SELECT|BEGIN|.*(handledreq|_session)", sql) else [sql]
                return execute(sql, *more)

            with connection.execute_wrapper(note):
                second = admin.post(address, {"form_token": route})
            assert (second.status_code, second.url, written) == (302, first.url, []), route
            repeated += 1
    assert repeated > 15


def test_secret_is_shown_once_and_is_not_stored(archive):
    admin = Visitor("admin")
    form = form_on(admin, "/tokens/")

    first, second = form.send(), form.send()

    (secret,) = secret_in(first)
    assert not secret_in(second) and "already shown" in second.text
    assert AuthToken.objects.count() == 2  # one is the visitor's
    assert secret not in str(list(HandledRequest.objects.values()))


def test_two_sendings_at_the_same_moment_act_once(archive, monkeypatch):
    admin = Visitor("admin")
    fields = {"form_token": "t", "user": "admin", "days": 3}
    waiting, create, sleep = threading.Event(), accounts.create_token, repeats.time.sleep
    monkeypatch.setattr(repeats.time, "sleep", lambda seconds: (waiting.set(), sleep(seconds)))
    monkeypatch.setattr(
        accounts, "create_token", lambda *a, **k: waiting.wait(10) and create(*a, **k)
    )

    def send(_):
        browser = Client()
        browser.cookies["sessionid"] = admin.cookies["sessionid"].value
        try:
            return browser.post("/tokens/", fields)
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        answers = list(pool.map(send, range(2)))

    assert sorted("already shown" in answer.text for answer in answers) == [False, True]
    assert waiting.is_set() and AuthToken.objects.count() == 2


def test_sending_that_was_interrupted_is_not_repeated_in_silence(archive, monkeypatch):
    form = form_on(Visitor("admin"), "/tokens/")
    form.send()
    HandledRequest.objects.update(outcome=None)
    monkeypatch.setattr(repeats, "LONGEST_WAIT", 0)

    assert "Check whether it took effect" in form.send().text
    assert AuthToken.objects.count() == 2


def test_form_acts_again_when_it_is_corrected_or_changed(archive):
    admin = Visitor("admin")
    page = f"/packages/{admin.deposit({'a': b'a'}).package_id}/"
    form = form_on(admin, page, f"{page}holds/")

    for reason in (" ", "Inquiry", "Lawsuit"):
        form.send(reason=reason)
    again = form.send(reason="Lawsuit", follow=True)

    assert sorted(Hold.objects.values_list("reason", flat=True)) == ["Inquiry", "Lawsuit"]
    assert "had already been sent" in again.text


def test_script_without_a_token_acts_each_time(archive):
    admin = Visitor("admin")

    answers = [admin.post("/tokens/", {"user": "admin", "days": 3}) for _ in range(2)]

    assert len({secret_in(answer)[0] for answer in answers}) == 2


def test_token_of_one_user_means_nothing_to_another(archive):
    fields = {"form_token": "t", "days": 3}

    answers = [Visitor("auditor", name=name).post("/tokens/", fields) for name in "ab"]

    assert all(map(secret_in, answers))


def test_search_result_is_prepared_once(archive):
    archive.deposit({"a": b"a"}, name="Tides")
    admin = Visitor("admin")
    page = lxml.html.fromstring(admin.get("/packages/?q=Tides").text)
    (address,) = page.xpath("//button[@form='search']/@formaction")

    first = admin.post(address, {"q": "Tides"})
    work()
    again = admin.post(address, {"q": "Tides"})

    assert first.url == again.url and Recall.objects.count() == 1
