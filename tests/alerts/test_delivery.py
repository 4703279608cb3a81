import hmac
import json
from datetime import timedelta

import pytest
from django.utils import timezone

from preservation.actions.accounts import add_user
from preservation.actions.caller import Caller
from preservation.alerts import outbox
from preservation.alerts.tasks import raise_alerts
from preservation.alerts.webhooks import add_webhook
from preservation.catalogue.models import Drive, Message, Site
from preservation.errors import Rejected
from tests.visitors import work


def tick():
    raise_alerts()
    work()


def go_offline():
    Site.objects.filter(name="remote").update(offline_since=timezone.now())
    tick()


def later():
    Message.objects.update(due_at=timezone.now())
    tick()


@pytest.fixture
def receiver(archive, new_receiver):
    server = new_receiver()
    archive.configure(f'[alerts]\nwebhook_hosts = ["{server.host}"]\ntimeout = "1s"')
    server.webhook = add_webhook(f"http://{server.host}/hook?key=1")
    return server


def test_webhook_is_told_once_of_opening_and_closing_under_its_signature(receiver):
    add_webhook(
        f"http://{receiver.host}/theirs", add_user(Caller(None), "depositor", "depositor")[0]
    )
    go_offline()
    tick()
    Site.objects.update(offline_since=None)
    tick()
    told = [json.loads(body) for _, _, body in receiver.requests]
    assert [each["topic"] for each in told] == ["alert.opened", "alert.closed"]
    assert {(t["data"]["kind"], t["data"]["subject"]) for t in told} == {("site_offline", "remote")}
    for path, headers, body in receiver.requests:
        signed = f"{headers['Strongroom-Timestamp']}.".encode() + body
        digest = hmac.digest(receiver.webhook.secret.encode(), signed, "sha256").hex()
        assert (path, headers["Strongroom-Signature"]) == ("/hook?key=1", f"sha256={digest}")


def test_failed_delivery_is_tried_again_after_growing_pauses(receiver):
    receiver.status = 503
    go_offline()
    tick()
    assert len(receiver.requests) == 1
    later()
    assert timedelta(minutes=1) < Message.objects.get().due_at - timezone.now()
    receiver.status = 200
    later()
    later()
    assert len(receiver.requests) == 3
    assert len({body for _, _, body in receiver.requests}) == 1
    assert Message.objects.get().state == "sent"


def test_delivery_is_abandoned_in_the_end(receiver):
    receiver.status = 500
    go_offline()
    Message.objects.update(attempts=outbox.MOST_ATTEMPTS - 1)
    later()
    assert Message.objects.get().state == "abandoned"


def test_neither_a_redirect_nor_a_proxy_is_followed(receiver, new_receiver, monkeypatch):
    proxy, receiver.status = new_receiver(), 307
    monkeypatch.setenv("http_proxy", f"http://{proxy.host}")
    monkeypatch.setenv("no_proxy", "")
    go_offline()
    assert (len(receiver.requests), proxy.requests) == (1, [])
    assert "Redirects are not followed" in Message.objects.get().error


@pytest.mark.long
def test_answer_that_never_ends_is_cut_off(receiver):
    receiver.status = "trickle"
    go_offline()
    assert "gave no answer" in Message.objects.get(state="waiting").error


def test_only_allowed_hosts_are_added_or_called(archive, receiver, new_receiver):
    other = new_receiver()
    for url in (
        f"http://{other.host}/",
        f"http://{receiver.host}@{other.host}/",
        f"ftp://{receiver.host}/",
        f"http://{receiver.host}/a b",
        f"http://{receiver.host}x/",
        "hook",
    ):
        with pytest.raises(Rejected):
            add_webhook(url)
    archive.configure("")
    go_offline()
    assert receiver.requests == other.requests == []
    assert "webhook_hosts" in Message.objects.get().error


def test_staff_get_one_letter_for_alerts_that_open_together(archive, post_office):
    archive.configure(post_office.options + 'security = "none"\nrecipients = ["desk@example.org"]')
    for role in ("admin", "archivist", "auditor", "depositor"):
        add_user(Caller(None), role, role, email=f"{role}@example.org")
    Drive.objects.filter(pk=Drive.objects.first().pk).update(in_service=False, note="Één\nkop")
    post_office.answer = "451 Try later"
    go_offline()
    assert post_office.letters == []
    post_office.answer = "250 OK"
    later()
    later()
    reached = sorted(letter["To"].partition("@")[0] for letter in post_office.letters)
    assert reached == ["admin", "archivist", "desk"]
    letter = post_office.letters[0]
    assert letter["Subject"].endswith("(and 1 more)")
    assert "remote has been offline" in letter.get_content()
    assert "Één" in letter.get_content()


def test_mail_is_not_sent_in_the_clear_unless_the_options_say_so(archive, post_office):
    archive.configure(post_office.options + 'recipients = ["desk@example.org"]')
    go_offline()
    assert post_office.letters == []
    assert "STARTTLS" in Message.objects.get().error


def test_address_must_be_one(archive):
    with pytest.raises(Rejected, match="not an e-mail address"):
        add_user(Caller(None), "admin", "admin", email="nobody")
