"""A failed job's page, in a real browser."""

import pytest
from playwright.sync_api import expect

from preservation.storage.upkeep import flush
from tests.visitors import Visitor, work

pytestmark = pytest.mark.long


def test_a_job_that_met_a_bug_says_so_in_words(archive, browse_as, complaints, monkeypatch):
    archive.deposit({"a": b"a"})
    page = browse_as(Visitor("archivist"))
    page.goto("/storage/")
    page.get_by_role("button", name="Write now").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Write to storage")

    monkeypatch.setattr(flush, "flush_all", lambda *_, **__: {}["bug"])
    work()
    page.reload()

    expect(page.locator("main .notice")).to_have_text(
        "Failed. The job failed unexpectedly. An operator can find the cause in the server's log."
    )
    expect(page.get_by_role("button", name="Try again")).to_be_visible()
    assert complaints == []
