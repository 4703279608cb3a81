"""A refused form keeps what was typed, and leaves the browser at an address that it can open."""

import pytest

from tests.visitors import Visitor
from tests.web.page_forms import form_on
from tests.web.routes.table import ROUTES, address_of, furnish


@pytest.fixture
def admin(archive):
    return Visitor("admin")


@pytest.fixture
def package_page(admin):
    return f"/packages/{admin.deposit({'a': b'a'}).package_id}/"


@pytest.mark.long
def test_address_of_every_form_opens_as_a_page(admin):
    things = furnish(admin)

    for route, method in ROUTES:
        if method == "post" and not route.startswith("api:"):
            address = address_of(route, method, things)
            answer = admin.get(address, headers={"Accept": "text/html"}, follow=True)
            assert answer.status_code == 200, route


def test_wrong_method_is_explained(admin):
    answer = admin.post("/packages/")

    assert (answer.status_code, answer["Allow"]) == (405, "GET, HEAD")
    assert "takes only GET" in answer.text


@pytest.mark.parametrize(
    ("action", "field", "typed", "reason"),
    [
        ("retention/", "until", "2001-02-03", "is in the past"),
        ("holds/", "reason", '"><b>é' * 400, "at most 2000 characters"),
        ("deletions/", "reason", "x" * 2001, "at most 2000 characters"),
    ],
    ids=["retention", "hold", "deletion"],
)
def test_small_form_comes_back_open_and_filled(admin, package_page, action, field, typed, reason):
    action = package_page + action

    answer = form_on(admin, package_page, action).send(follow=True, **{field: typed})

    again = form_on(admin, package_page, action, answer)
    assert reason in answer.text and again.fields[field] == [typed]
    assert again.element.xpath("ancestor::details[@open]")
    assert form_on(admin, package_page, action).fields.get(field) != [typed]


def test_text_is_shown_when_its_form_has_gone(admin, package_page):
    early = form_on(admin, package_page, f"{package_page}deletions/")
    admin.post(f"{package_page}holds/", {"reason": "Inquiry"})

    answer = early.send(reason="A duplicate of box 7", follow=True)

    assert "You had entered: A duplicate of box 7" in answer.text


@pytest.mark.parametrize("page", ["//elsewhere.invalid/", "https://elsewhere.invalid/", "/\\x"])
def test_refusal_never_leads_to_another_host(admin, package_page, page):
    answer = admin.post(f"{package_page}holds/", {"form_page": page})

    assert answer.status_code == 400 and "Location" not in answer
