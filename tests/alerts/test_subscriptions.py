"""A depositor's own webhooks."""

import hmac
import json

import pytest
from django.urls import reverse

from preservation.alerts import tasks
from preservation.alerts.tasks import announce_preserved
from tests.archives import flip, noise
from tests.visitors import Visitor, work


@pytest.fixture
def receiver(archive, new_receiver):
    server = new_receiver()
    archive.configure(f'[alerts]\nwebhook_hosts = ["{server.host}"]')
    return server


def subscribe(visitor, url, **more):
    return visitor.post("/api/v1/webhooks/", {"url": url, **more}, "application/json")


def tick():
    announce_preserved()
    tasks.raise_alerts()
    work()


@pytest.mark.long
def test_depositor_alone_is_told_once_when_the_package_is_preserved(archive, receiver):
    depositor, other = Visitor("depositor", "maps"), Visitor("depositor", "maps", name="other")
    secret = subscribe(depositor, f"http://{receiver.host}/mine").json()["secret"]
    assert subscribe(other, f"http://{receiver.host}/theirs").status_code == 201
    package = depositor.deposit({"chart.tif": noise(200_000)}).package
    tick()
    assert receiver.requests == []

    archive.flush()
    tick()
    flip(archive.strips(package, "primary")[0])
    archive.audit()
    tick()

    ((path, headers, body),) = receiver.requests
    signed = f"{headers['Strongroom-Timestamp']}.".encode() + body
    digest = hmac.new(secret.encode(), signed, "sha256").hexdigest()
    assert (path, headers["Strongroom-Signature"]) == ("/mine", f"sha256={digest}")
    assert json.loads(body)["topic"] == "package.preserved"
    assert json.loads(body)["data"]["package"] == str(package.id)
    page = depositor.get(reverse("webhooks")).text
    assert "Delivered" in page and secret not in page and "/theirs" not in page


def test_someone_who_left_the_family_is_not_told(archive, receiver):
    depositor = Visitor("depositor", "maps")
    assert subscribe(depositor, f"http://{receiver.host}/").status_code == 201
    depositor.deposit({"chart.txt": b"chart"})
    depositor.user.families.clear()

    archive.flush()
    tick()

    assert receiver.requests == []


def test_other_hosts_and_alerts_are_refused_to_a_depositor(receiver, new_receiver):
    depositor = Visitor("depositor")

    assert "may not go to" in subscribe(depositor, f"http://{new_receiver().host}/").text
    assert "Only an admin" in subscribe(depositor, f"http://{receiver.host}/", alerts=True).text


def test_failed_delivery_is_shown(receiver):
    admin, receiver.status = Visitor("admin"), 500
    webhook = subscribe(admin, f"http://{receiver.host}/", alerts=True).json()

    admin.post(reverse("webhook-test", args=[webhook["id"]]))
    work()

    (delivery,) = admin.get(f"/api/v1/webhooks/{webhook['id']}/deliveries/").json()["results"]
    assert webhook["owner"] is None
    assert delivery["state"] == "waiting" and "status 500" in delivery["error"]
