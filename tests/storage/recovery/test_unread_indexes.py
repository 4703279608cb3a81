"""A deletion or a hold survives one damaged record. If it may not have, recovery says so."""

import os

import pytest

from preservation.actions.caller import Caller
from preservation.actions.retention import approve_deletion, place_legal_hold, request_deletion
from preservation.alerts.check import check_conditions
from preservation.catalogue.models import Alert, User
from tests.archives import flip
from tests.services import acknowledge, adopt

HARMS = {
    "changed": flip,
    "overwritten": lambda path: flip(path, 0, 600),
    "cut": lambda path: os.truncate(path, 100),
    "removed": os.unlink,
}


def tell_news(archive, site):
    """Delete one package and hold another. Returns them, and the tape files that tell of it."""
    gone, held = archive.deposit({"a": b"a"}), archive.preserve({"b": b"b"})
    folder = archive.library(site).folder
    before = set(folder.glob("cartridges/*/0?????"))
    asker, approver = (User.objects.create(username=name, role="admin") for name in "ab")
    approve_deletion(Caller(approver), request_deletion(Caller(asker), gone, "Unwanted"))
    place_legal_hold(Caller(asker), held, "An inquiry")
    archive.flush()
    return gone, held, sorted(set(folder.glob("cartridges/*/0?????")) - before)


@pytest.mark.parametrize(
    ("site", "layout", "which"),
    [
        ("primary", "stripe", 0),
        ("primary", "stripe", -1),
        ("remote", "stripe", 0),
        ("remote", "vertical", -1),
    ],
)
def test_news_survives_one_damaged_record(new_archive, recover, site, layout, which):
    archive = new_archive(scheme="2+1", cartridges=4, layout=layout)
    gone, held, records = tell_news(archive, site)
    flip(records[which])
    assert recover(archive, site)["problems"] == []
    assert (archive.state(gone), held.holds.in_force().count()) == ("deleted", 1)


@pytest.mark.parametrize(
    ("site", "harm"), [*(("primary", h) for h in HARMS), ("remote", "changed")]
)
def test_news_that_may_be_lost_is_a_problem_until_acknowledged(new_archive, recover, site, harm):
    archive = new_archive(scheme="2+1", cartridges=4)
    _, _, records = tell_news(archive, site)
    for record in records:
        HARMS[harm](record)
    problems = recover(archive, site)["problems"]
    assert records[0].parent.name in problems[0]
    assert adopt(site)["problems"] == problems
    check_conditions()
    for alert in Alert.objects.open().filter(kind="index_unreadable"):
        acknowledge(alert.pk)
    assert adopt(site)["problems"] == []


def test_catalogue_that_wrote_the_damaged_records_has_lost_nothing(new_archive):
    archive = new_archive(scheme="2+1", cartridges=4)
    for record in tell_news(archive, "primary")[2]:
        flip(record)
    assert adopt()["problems"] == []


def test_damaged_record_of_routine_events_matters_only_without_another_site(new_archive, recover):
    archive = new_archive(scheme="2+1", cartridges=4)
    flip(archive.strips(archive.preserve({"a": b"a"}), "primary")[0].with_name("000003"))
    assert recover(archive, "primary", "remote")["problems"] == []
    assert "cannot be read" in recover(archive, "primary")["problems"][0]
