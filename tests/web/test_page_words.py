"""No page shows an option key, an exception, an id in place of a title, or our own terms."""

import re
from dataclasses import fields
from html import unescape

import pytest
from django.urls import reverse

from preservation.actions import retention
from preservation.actions.caller import Caller
from preservation.alerts.check import check_conditions
from preservation.catalogue.models import Alert, Audit, Finding, Job, Package
from preservation.config.current import options
from preservation.ingest.families import ensure_family
from preservation.jobs.queue import submit
from preservation.storage.upkeep import flush
from preservation.web.formatting import with_buttons
from tests.archives import flip, noise
from tests.visitors import Visitor, work
from tests.web.routes.table import addresses, furnish

# The reference of the API gives JSON keys and values as they are.
FOR_PROGRAMMERS = ("api-docs",)


def forbidden():
    sections = {each.name: getattr(options(), each.name) for each in fields(options())}
    keys = [(name, key.name) for name, section in sections.items() for key in fields(section)]
    return "|".join(
        [
            *(rf"\b{section}\.{key}\b" for section, key in keys),
            *(rf"\b{key}\b" for _, key in keys if "_" in key),
            rf"\[({'|'.join(sections)})\]",
            r"\w(Error|Exception)\(|Traceback|\[Errno|<[\w.]+ object at",
            r"\w_price\b",
            r"\b(?i:(un)?pointed)\b",
            r"strongroom (flush|adopt|audit|repack)\b",
        ]
    )


def text_of(html):
    """What a reader sees, less the ids that are labelled as such or stand beside their title."""
    text = " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())
    for key, title in Package.objects.values_list("pk", "title"):
        text = re.sub(rf"(\bID|{re.escape(title)}) {key}", r"\1", text)
    return text


def fail_jobs(archive, monkeypatch, package):
    """Leave a job that met a bug, and failures that are stored as 1.0.0 worded them."""
    with monkeypatch.context() as patch:
        patch.setattr(flush, "flush_all", lambda *_, **__: {}["bug"])
        submit("flush", owner=Visitor("archivist").user)
        work()
    assert "KeyError('bug')" in Job.objects.filter(kind="flush").first().error
    for error in (
        f"No copy at hand gives the tag files of {package.id}.v1. Run `strongroom adopt`.",
        "The spool is offline. Correct that, or `path` under [spool].",
        "a.tar holds more than 2 files. An admin can raise limits.files in strongroom.toml",
        "The disk is full ([Errno 28] No space left on device). Run `strongroom flush`.",
    ):
        Job.objects.create(kind="adopt", state="failed", error=error, foreground=True)
        Job.objects.create(kind="repack", state="done", result={"unfinished": [error]})
        Alert.objects.create(kind="old", subject=error, severity=2, title=error, advice=error)


@pytest.mark.long
def test_every_page_speaks_the_readers_words(archive, monkeypatch):
    package = archive.preserve({"a": noise(50_000)}, name="Mill letters")
    flip(archive.strips(package, "primary")[0])
    archive.lose(archive.barcodes(package, "remote")[0])
    archive.audit()
    assert set(Finding.objects.values_list("kind", flat=True)) == {"pointed", "unpointed"}
    admin = Visitor("admin")
    assert "There was a silent error" in admin.get(reverse("package", args=[package.id])).text
    things = furnish(admin)
    check_conditions()
    fail_jobs(archive, monkeypatch, package)
    pages = addresses(things)
    for route, model in (("job", Job), ("audit", Audit), ("package", Package)):
        pages += [reverse(route, args=[row.pk]) for row in model.objects.all()]
    pages += [reverse("cartridge", args=[each.cartridge]) for each in Finding.objects.all()]
    ids = "|".join(str(each.id) for each in Package.objects.all())
    pattern = re.compile(rf"{forbidden()}|(?<![/\w])({ids})")

    faults, seen = {}, 0
    for address in set(pages) - {reverse(name) for name in FOR_PROGRAMMERS}:
        answer = admin.get(address, follow=True)
        if answer.get("Content-Type", "").startswith("text/html"):
            seen += 1
            text = text_of(answer.text)
            if found := [text[max(m.start() - 40, 0) : m.end()] for m in pattern.finditer(text)]:
                faults[address] = found

    assert faults == {}
    assert seen > 80


def test_a_message_gives_a_title_only_to_those_who_may_see_the_package(archive):
    package = archive.deposit({"a": b"a"}, name="Mill & sons")
    ensure_family("maps")
    message = f"{package.id}.v1 is damaged."

    shown = with_buttons(message, Visitor("auditor").user)

    assert shown == "“Mill &amp; sons” (version 1) is damaged."
    assert with_buttons(message, Visitor("depositor", "maps").user) == message


def test_an_id_in_a_path_stays(archive):
    package = archive.deposit({"a": b"a"})
    message = f"Remove spool/{package.id} and {package.id}.v1.tar."

    assert with_buttons(message, Visitor("admin").user) == message


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (
            "There is no batch 'a'. `strongroom batch list` names them.",
            "There is no batch 'a'. The Batches page names them.",
        ),
        ("The flush job was cancelled.", "The job was cancelled."),
        (
            "Give `host` under [mail].",
            "Give the mail server in the mail settings on the server (an operator must do this).",
        ),
        ("There is no file a`b.",) * 2,
    ],
)
def test_a_message_is_reworded_for_a_page(message, shown):
    assert unescape(with_buttons(message)) == shown


def test_holds_are_shown_without_their_ids(archive):
    package, archivist = archive.deposit({"a": b"a"}), Visitor("archivist")
    caller = Caller(archivist.user)
    holds = [retention.place_legal_hold(caller, package, f"Case {n}") for n in (1, 2)]
    retention.release_legal_hold(caller, holds[0])

    page = archivist.get(reverse("package", args=[package.pk])).text

    assert "Legal hold released: Case 1" in page and "the legal hold (Case 2)" in page
    assert not any(f"hold {hold}" in page for hold in holds)


def test_fixity_history_names_events_and_outcomes_plainly(archive):
    archive.preserve({"a": b"a"})

    page = Visitor("auditor").get(reverse("report", args=["fixity"])).text

    assert "New copy" in page and "replication" not in page and ">Not run<" in page


def test_recent_deposits_are_named_by_title(archive):
    depositor = Visitor("depositor", "maps")
    depositor.deposit({"a.txt": b"a", "dc.xml": b"<dc><title>Tides</title></dc>"})

    assert ">Tides</a>" in depositor.get(reverse("deposits")).text


def test_pages_say_that_days_are_reversed_and_the_api_finds_nothing(archive):
    archive.deposit({"a": b"a"})
    admin, query = Visitor("admin"), "?since=2020-02-02&until=2020-02-01"
    reports = [reverse(route, args=["inventory"]) for route in ("report", "report-csv")]

    for address in (reverse("packages"), reverse("deposits"), *reports):
        assert "is before the first day, 2020-02-02" in admin.get(address + query).text, address
    assert "first day" not in admin.get(f"{reports[0]}?since=2020-02-02&until=2020-02-02").text
    for route in ("packages", "deposits", "reports/inventory"):
        assert admin.get(f"/api/v1/{route}/{query}").status_code == 200, route
