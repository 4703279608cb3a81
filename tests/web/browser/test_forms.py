"""Double clicks, reloads and forms that were opened earlier, in Chromium."""

import pytest
from knox.models import AuthToken
from playwright.sync_api import expect

from preservation.actions.accounts import change_user
from preservation.actions.caller import Caller
from preservation.catalogue.models import HandledRequest, Hold, User
from tests.visitors import Visitor

pytestmark = pytest.mark.long


@pytest.fixture
def admin(archive):
    return Visitor("admin")


def test_double_click_places_one_hold(admin, browse_as):
    package = admin.deposit({"a": b"a"}).package_id
    page = browse_as(admin)
    page.goto(f"/packages/{package}/")
    page.get_by_text("Place a legal hold").click()
    page.get_by_label("Reason for the hold").fill("Inquiry")

    page.get_by_role("button", name="Place the hold").dblclick()

    expect(page.get_by_text("The legal hold is in force.")).to_be_visible()
    assert Hold.objects.count() == HandledRequest.objects.count() == 1


def test_reload_neither_resets_a_password_again_nor_makes_a_token(admin, browse_as):
    other, page = Visitor("auditor").user, browse_as(admin)

    for address, button in [("/tokens/", "Make a token"), (f"/users/{other.pk}/", "Reset the")]:
        page.goto(address)
        page.get_by_role("button", name=button).click()
        secret = page.locator(".secret").inner_text()
        page.reload()
        expect(page.get_by_text("It was already shown")).to_be_visible()

    assert User.objects.get(pk=other.pk).check_password(secret)
    assert AuthToken.objects.count() == 3  # two are the visitors'


def test_form_opened_earlier_does_not_reactivate_a_user(admin, browse_as, complaints):
    leaver, page = Visitor("auditor").user, browse_as(admin)
    page.goto(f"/users/{leaver.pk}/")
    page.get_by_label("E-mail").fill("new@example.org")
    change_user(Caller(None), leaver, active=False)

    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("status")).to_contain_text("Active was ticked, and is now not ticked")
    page.get_by_role("button", name="Save").click()

    expect(page.get_by_text("Saved auditor.")).to_be_visible()
    leaver.refresh_from_db()
    assert (leaver.email, leaver.is_active, complaints) == ("new@example.org", False, [])


def test_schedule_form_survives_an_error_and_a_reload(admin, browse_as):
    page = browse_as(admin)
    page.goto("/audits/schedules/")
    page.get_by_label("Site").select_option("remote")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("alert")).to_contain_text("Give an interval")

    page.reload()
    expect(page.get_by_label("Site")).to_have_value("remote")
    page.goto(page.url)

    expect(page.get_by_role("heading", name="Schedules")).to_be_visible()


def test_refused_retention_date_is_still_in_its_field(admin, browse_as, complaints):
    package = admin.deposit({"a": b"a"}).package_id
    page = browse_as(admin)
    page.goto(f"/packages/{package}/")
    page.get_by_text("Set the retention date").click()
    page.get_by_label("Keep until").fill("2001-02-03")

    page.get_by_role("button", name="Save the date").click()

    expect(page.get_by_role("status")).to_contain_text("is in the past")
    expect(page.get_by_label("Keep until")).to_be_visible()
    expect(page.get_by_label("Keep until")).to_have_value("2001-02-03")
    assert complaints == []
