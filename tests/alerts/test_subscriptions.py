"""Webhooks for one's own deposits, for a family and for a server folder."""

import hmac
import json

import pytest
from django.urls import reverse

from preservation.actions.caller import Caller
from preservation.actions.deposits import add_folder
from preservation.alerts import tasks
from preservation.alerts.tasks import announce_preserved
from preservation.catalogue.models import Message, User
from preservation.ingest.families import ensure_family
from preservation.ingest.server_folders import WATCH_FOLDERS
from preservation.jobs.queue import submit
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


@pytest.mark.long
@pytest.mark.both_databases
def test_staff_hear_of_a_family_and_of_a_watched_folder(archive, receiver):
    archive.configure(f'[alerts]\nwebhook_hosts = ["{receiver.host}"]\n[folders]\nquiet = "0s"')
    add_folder(Caller(None), "Scans", share := archive.new_folder("s"), ensure_family("maps")[0])
    keeper = Visitor("archivist")
    assert subscribe(keeper, f"http://{receiver.host}/own").status_code == 201
    added = subscribe(keeper, f"http://{receiver.host}/family", family="maps").json()
    assert (added["family"], added["folder"], added["stopped"]) == ("maps", None, False)
    assert subscribe(keeper, f"http://{receiver.host}/folder", folder="Scans").status_code == 201
    (share / "chart.txt").write_text("chart")
    for _ in range(2):
        submit(WATCH_FOLDERS)
        work()
    archive.deposit({"a": b"a"}, family="maps", name="atlas")
    archive.deposit({"b": b"b"}, family="sound")
    archive.flush()
    tick()

    told = [(path, json.loads(body)["data"]["name"]) for path, _, body in receiver.requests]
    assert sorted(told) == [
        ("/family", "atlas"),
        ("/family", "chart.txt"),
        ("/folder", "chart.txt"),
    ]


@pytest.mark.long
@pytest.mark.parametrize("change", [{"role": "depositor"}, {"is_active": False}])
def test_a_subscription_stops_with_its_owners_role(archive, receiver, change):
    ensure_family("maps")
    keeper = Visitor("archivist")
    subscribe(keeper, f"http://{receiver.host}/", family="maps")
    archive.preserve({"a": b"a"}, family="maps")
    announce_preserved()
    User.objects.filter(pk=keeper.user.pk).update(**change)
    archive.preserve({"b": b"b"}, family="maps")
    tick()

    assert receiver.requests == []
    assert [each.state for each in Message.objects.all()] == ["abandoned"]
    assert "Stopped" in Visitor("admin").get(reverse("webhooks")).text


def test_a_subscription_is_for_staff_for_one_thing_and_for_an_allowed_host(receiver, new_receiver):
    depositor, admin = Visitor("depositor", "maps"), Visitor("admin")
    url = f"http://{receiver.host}/"

    assert "Only an admin or an archivist" in subscribe(depositor, url, family="maps").text
    assert "There is no server folder" in subscribe(admin, url, folder="none").text
    assert "Choose one" in subscribe(admin, url, family="maps", alerts=True).text
    assert "may not go to" in subscribe(admin, f"http://{new_receiver().host}/", family="maps").text
