"""A step that is only added to the list reaches ingest, revisions, the METS and the pages."""

from dataclasses import replace

import pytest

from preservation.catalogue.models import EventType, File, Outcome, Package
from preservation.errors import Rejected
from preservation.ingest.deposits import ingest
from preservation.ingest.description_revisions import redescribe
from preservation.ingest.file_steps import FILE_STEPS
from preservation.ingest.file_steps.step import FileStep, StepResult
from preservation.ingest.quarantine import in_quarantine
from preservation.storage import spool
from tests.visitors import Visitor

# No step of the product has this type, so only the list can bring it into a revision's METS.
COUNTED = EventType.APPRAISAL


def count_bytes(run, package, received, originals):
    run.step(COUNT.name)
    sizes = {}
    for file in received.payload:
        with received.open(file) as content:
            sizes[file] = len(content.read())
    detail = f"Counted {sum(sizes.values())} bytes and {len(originals)} descriptions."
    return StepResult(
        COUNT.event(package, detail, Outcome.SUCCESS, "abacus 1"),
        warnings=["Counting is slow."],
        infected={file.path: "Thirteen" for file, size in sizes.items() if size == 13},
        identified={f.offset: replace(f, format_version=str(size)) for f, size in sizes.items()},
    )


COUNT = FileStep("Counting bytes", COUNTED, count_bytes)


@pytest.fixture(autouse=True)
def toy_step():
    FILE_STEPS.append(COUNT)
    yield
    FILE_STEPS.pop()


@pytest.fixture
def record(shared_data):
    return shared_data / "metadata" / "dc-oai-getrecord.xml"


def counts(package):
    return list(package.events.filter(type=COUNTED).values_list("detail", flat=True))


def test_ingest_and_new_content_record_the_event_warnings_and_facts(family, letters):
    deposit = ingest(letters, family)
    assert "Counting is slow." in deposit.warnings
    files = File.objects.deposited().order_by("path")
    assert [file.format_version for file in files] == ["100000", "1"]
    assert files[0].puid  # what an earlier step learned is kept

    ingest(letters / "b.txt", family, revises=deposit.package)
    assert counts(deposit.package) == [
        "Counted 100001 bytes and 0 descriptions.",
        "Counted 1 bytes and 0 descriptions.",
    ]


def test_new_description_skips_the_step_but_keeps_its_event_in_the_mets(family, letters, record):
    package = ingest(letters, family).package
    redescribe(package, record)

    assert len(counts(package)) == 1
    bag = spool.path_of(package.newest_version()).read_bytes()
    assert b"Counted 100001 bytes" in bag and b"abacus 1" in bag


def test_step_that_reads_descriptions_is_given_a_new_one_and_no_content(family, letters, record):
    FILE_STEPS[-1] = replace(COUNT, reads_descriptions=True)
    package = ingest(letters, family).package

    assert "Counting is slow." in redescribe(package, record).warnings
    assert counts(package)[1] == "Counted 0 bytes and 1 descriptions."


def test_any_step_can_quarantine_a_deposit(family, letters):
    (letters / "c.txt").write_bytes(b"c" * 13)
    assert ingest(letters, family).state == "rejected"
    assert in_quarantine()[0].findings == [{"file": "c.txt", "signature": "Thirteen"}]


def test_step_that_raises_rejects_the_deposit(family, letters):
    def refuse(*given):
        raise Rejected("Too many bytes.")

    FILE_STEPS[-1] = replace(COUNT, examine=refuse)
    assert ingest(letters, family).reason == "Too many bytes."
    assert not Package.objects.exists()


def test_page_names_the_steps_that_are_enabled_in_order(family, letters):
    page = Visitor("admin").get(f"/deposits/{ingest(letters, family).id}/").content.decode()
    names = ["Identifying formats", "Counting bytes", "Writing the manifests"]
    assert sorted(names, key=page.index) == names
    assert "Scanning for viruses" not in page
