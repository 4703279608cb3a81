"""Pages on a phone that is 360 px wide."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.visitors import Visitor
from tests.web.routes.table import addresses, content_of, furnish

PHONE = {"width": 360, "height": 740}
DESK = {"width": 1280, "height": 800}

NOTE_CONTROLS = """() => {
    window.controls = [...document.querySelectorAll("main :is(a, button, input, select, summary)")]
        .filter((each) => each.checkVisibility());
}"""
FAULTS = """() => {
    const width = document.documentElement.clientWidth;
    const name = (each) => (each.innerText?.trim() || each.outerHTML).slice(0, 60);
    const isHidden = (each) => {
        const box = each.getBoundingClientRect();
        return !each.checkVisibility() || box.left < 0 || box.right > width;
    };
    const scrolls = (each) => each.scrollWidth > each.clientWidth + 1;
    return [
        ...window.controls.filter(isHidden).map((each) => `hides ${name(each)}`),
        ...[document.documentElement, ...document.querySelectorAll(".scroll")]
            .filter(scrolls).map((each) => `is ${each.scrollWidth} px wide at ${name(each)}`),
    ];
}"""


@pytest.mark.site
def test_no_page_overflows_or_hides_a_control(archive, browse_as):
    admin = Visitor("admin")
    things = furnish(admin)
    archive.flush()
    archive.deposit({"a.txt": b"still waiting"}, name="Unbroken_" * 12)
    admin.post("/api/v1/flush/")  # a job that can be cancelled
    pages = [a for a in addresses(things) if content_of(admin.get(a)).lstrip()[:2] == b"<!"]
    page = browse_as(admin)

    faults = []
    for address in pages:
        page.set_viewport_size(DESK)
        page.goto(address)
        page.evaluate(NOTE_CONTROLS)
        page.set_viewport_size(PHONE)
        faults += [f"{address} {fault}" for fault in dict.fromkeys(page.evaluate(FAULTS))]

    assert not faults, "\n".join(faults)
    assert {"/jobs/", "/audits/schedules/", "/reports/inventory/"} < set(pages)


@pytest.mark.long
def test_menu_folds_without_javascript_and_buttons_stay_in_view(archive, browse_as, address):
    admin = Visitor("admin")
    admin.post("/api/v1/flush/")
    admin.post("/audits/schedules/set/", {"site": "primary", "days": 90})
    desk = browse_as(admin)
    phone = desk.context.browser.new_context(
        viewport=PHONE, java_script_enabled=False, storage_state=desk.context.storage_state()
    ).new_page()
    phone.goto(f"{address}/audits/schedules/")
    jobs = phone.get_by_role("link", name="Jobs")

    assert phone.locator("header").bounding_box()["height"] < PHONE["height"] / 10
    button = phone.get_by_role("button", name="Use the default").first.bounding_box()
    assert button["x"] + button["width"] <= PHONE["width"]
    expect(jobs).to_be_hidden()
    phone.get_by_role("button", name="Menu").press("Enter")
    expect(phone.get_by_role("button", name="Sign out")).to_be_visible()
    jobs.click()
    button = phone.get_by_role("button", name="Cancel").bounding_box()
    assert button["x"] + button["width"] <= PHONE["width"]

    desk.goto("/")
    expect(desk.get_by_role("link", name="Jobs")).to_be_visible()
    expect(desk.get_by_role("button", name="Menu")).to_be_hidden()
    desk.set_viewport_size(PHONE)
    desk.get_by_role("button", name="Menu").click()
    assert Axe().run(desk, context="header").response["violations"] == []
