"""An edit form saves nothing over a change that it has not shown."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from django.db import connection
from django.urls import reverse

from preservation.actions import accounts
from preservation.actions.accounts import change_user
from preservation.actions.caller import Caller
from preservation.catalogue.models import MigrationPlan, User
from tests.visitors import Visitor
from tests.web.page_forms import form_on
from tests.web.routes.table import address_of, furnish

pytestmark = pytest.mark.both_databases

CHANGED = "has changed since you opened it"
# The page, the route that its form is sent to, a field, and what two people type there.
EDITS = [
    ("user", "user", "email", "a@example.org", "b@example.org"),
    ("family-edit", "family-edit", "retention_years", "7", "9"),
    ("policy-edit", "policy-edit", "scheme1", "2+3", "2+4"),
    ("schedules", "schedule-set", "days", "31", "47"),
    ("package", "package-retain", "until", "2991-01-01", "2992-01-01"),
    ("folder-edit", "folder-edit", "watched_into", "maps", "sound"),
    ("batch-edit", "batch-edit", "maker", "Acme", "Zenith"),
    ("cleaner", "cleaner", "lot", "L1", "L2"),
    ("plan-figures", "plan-figures-save", "LTO-9.cartridge_price", "71", "83"),
    ("watch", "watch", "advice", "Convert it", "Keep it"),
]


@pytest.mark.long
def test_each_edit_form_keeps_both_peoples_work_until_one_decides(archive):
    admin = Visitor("admin", "maps", "sound")
    things = furnish(admin)

    for page, route, field, theirs, mine in EDITS:
        query = "?puid=fmt/38" if page == "watch" else ""
        address = address_of(page, "get", things) + query
        action = address_of(route, "post", things) + query
        early, other = (form_on(admin, address, action) for _ in range(2))
        scope = {"site": "remote"} if page == "schedules" else {}
        saved = other.send(follow=True, **scope, **{field: theirs})
        assert saved.redirect_chain and CHANGED not in saved.text, page

        refused = early.send(follow=True, **scope, **{field: mine})

        notice = refused.text.partition(CHANGED)[2].partition("</p>")[0]
        assert theirs in notice.partition("is now")[2], page
        assert form_on(admin, address, action).fields.get(field) != [mine], page
        again = form_on(admin, address, action, refused)
        assert again.fields[field] == [mine], page
        saved = again.send(follow=True)
        assert saved.redirect_chain and CHANGED not in saved.text, page
        assert page == "schedules" or form_on(admin, address, action).fields[field] == [mine], page


def test_saving_again_keeps_the_change_to_a_field_that_was_left_alone(archive):
    admin, leaver = Visitor("admin"), Visitor("archivist")
    address = reverse("user", args=[leaver.user.pk])
    early = form_on(admin, address)
    change_user(Caller(None), leaver.user, active=False)

    refused = early.send(email="new@example.org", follow=True)
    form_on(admin, address, answer=refused).send()

    assert "Active was ticked, and is now not ticked." in refused.text
    user = User.objects.get(pk=leaver.user.pk)
    assert (user.email, user.is_active) == ("new@example.org", False)


@pytest.mark.parametrize("as_in_1_0_0", [False, True])
def test_session_does_not_come_back_with_a_reactivated_user(archive, as_in_1_0_0):
    admin, leaver = Visitor("admin"), Visitor("archivist")

    if as_in_1_0_0:
        User.objects.filter(pk=leaver.user.pk).update(is_active=False)
    else:
        change_user(Caller(None), leaver.user, active=False)
    change_user(Caller(None), leaver.user, active=True)

    assert leaver.get("/packages/").status_code == 302
    assert admin.get("/packages/").status_code == 200


@pytest.mark.long
def test_plan_that_was_approved_meanwhile_is_not_cancelled_unawares(archive):
    admin = Visitor("admin")
    page = address_of("migration", "get", furnish(admin))
    early = form_on(admin, page, f"{page}cancel/")
    form_on(admin, page, f"{page}cancel/").send(f"{page}approve/")

    refused = early.send(follow=True)

    assert "The plan was “proposed”, and is now “under way”." in refused.text
    assert not MigrationPlan.objects.filter(state="cancelled").exists()


def test_damaged_form_is_refused(archive):
    admin = Visitor("admin")
    form = form_on(admin, reverse("user", args=[admin.user.pk]))

    assert "The form is damaged" in form.send(form_opened_with="[", follow=True).text


def test_only_one_of_two_saves_at_the_same_moment_is_made(archive, monkeypatch):
    admins = [Visitor("admin", name=name) for name in "ab"]
    forms = [form_on(admin, reverse("user", args=[admins[0].user.pk])) for admin in admins]
    both_have_checked = threading.Barrier(2)

    def change_when_both_have_checked(*args, **given):
        with suppress(threading.BrokenBarrierError):
            both_have_checked.wait(0.3)
        change_user(*args, **given)

    def save(form, email):
        try:
            return form.send(email=email, follow=True).text
        finally:
            connection.close()

    monkeypatch.setattr(accounts, "change_user", change_when_both_have_checked)
    with ThreadPoolExecutor(2) as pool:
        pages = list(pool.map(save, forms, ["a@example.org", "b@example.org"]))

    assert sorted(CHANGED in page for page in pages) == [False, True]
