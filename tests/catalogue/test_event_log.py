import pytest
from django.core.management import call_command
from django.db import IntegrityError, connection
from lxml import etree

from preservation.alerts.check import check_conditions
from preservation.catalogue import event_chains, events
from preservation.catalogue.events import premis_document
from preservation.catalogue.models import Alert, Event, EventType, Package
from preservation.config.current import home
from preservation.jobs.runner import run_now
from tests.catalogues import about_sqlite, unguard_events

pytestmark = pytest.mark.both_databases

COLUMNS = "id, package_id, number, type, outcome, detail, agent, at, hash"
UNTYPED = about_sqlite("Only SQLite lets a column hold a value of the wrong type.")


def sql(*statements):
    with connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)


def unguard():
    unguard_events(home().path)


def assert_append_only():
    forged = COLUMNS.replace("detail", "'forged'")
    for statement in (
        "UPDATE catalogue_event SET detail = ''",
        "DELETE FROM catalogue_event",
        f"REPLACE INTO catalogue_event ({COLUMNS}) SELECT {forged} FROM catalogue_event"
        if connection.vendor == "sqlite"
        else "TRUNCATE catalogue_event",
    ):
        with pytest.raises(IntegrityError, match="append-only"):
            sql(statement)


def test_database_refuses_changes(archive):
    archive.deposit({"a": b"a"})
    assert_append_only()


@about_sqlite("Only SQLite alters a table by making it anew.")
def test_database_refuses_changes_even_after_the_table_is_remade(archive):
    archive.deposit({"a": b"a"})
    with connection.schema_editor() as editor:
        editor._remake_table(Event)
    call_command("migrate", verbosity=0)
    assert_append_only()


@pytest.mark.parametrize(
    ("statements", "problem"),
    [
        (["UPDATE {log} SET detail = 'x' WHERE {its} = 2"], "Event 2 was changed"),
        pytest.param(
            ["UPDATE {log} SET at = 'x' WHERE {its} = 2"], "Event 2 was changed", marks=UNTYPED
        ),
        pytest.param(
            ["UPDATE {log} SET id = 'x' WHERE {its} = 2"], "cannot be read", marks=UNTYPED
        ),
        (["DELETE FROM {log} WHERE {its} = 2"], "Event 2 was removed"),
        (["DELETE FROM {log} WHERE {its} > 2"], "cut short: 2 of"),
        (["DELETE FROM {log} WHERE {its} > 0"], "cut short: 0 of"),
        (
            [
                f"INSERT INTO {{log}} ({COLUMNS}) SELECT '{'f' * 32}', package_id, 99, "
                "type, outcome, detail, agent, at, hash FROM {log} WHERE {its} = 1"
            ],
            "Event 99 was inserted",
        ),
        (
            [
                "UPDATE {log} SET number = 99 WHERE {its} = 2",
                "UPDATE {log} SET number = 2 WHERE {its} = 3",
                "UPDATE {log} SET number = 3 WHERE {its} = 99",
            ],
            "out of its place",
        ),
    ],
)
def test_tampering_is_found_and_only_its_package_named(archive, monkeypatch, statements, problem):
    monkeypatch.setattr(event_chains, "_PACKAGES_A_QUERY", 2)
    victim, *_ = [archive.deposit({"a": b"a"}) for _ in range(3)]
    whole = {"packages": 3, "events": Event.objects.count(), "broken": [], "broken_count": 0}
    assert run_now("verify events") == whole
    unguard()
    its = f"package_id = '{victim.id.hex}' AND number"
    sql(*(statement.format(log="catalogue_event", its=its) for statement in statements))
    (broken,) = run_now("verify events")["broken"]
    assert broken["package"] == str(victim.id)
    assert problem in broken["problem"]
    check_conditions()
    assert f"“{victim.title}”" in Alert.objects.get(kind="event_log_broken").title


def test_cut_tail_is_found_by_what_tape_was_told_though_the_end_is_moved_too(archive):
    kept = archive.preserve({"a": b"a"}).events.get(number=2)
    unguard()
    sql("DELETE FROM catalogue_event WHERE number > 2")
    Package.objects.update(event_count=2, event_hash=kept.hash)
    assert "cut short" in run_now("verify events")["broken"][0]["problem"]


def test_premis_document_is_valid_and_holds_every_event(archive, shared_data):
    package = archive.preserve({"a": b"a"})
    events.append([events.new_event(package.id, EventType.VALIDATION, "<é\x01>", agent="ada")])
    document = etree.fromstring(premis_document(package).encode())
    etree.XMLSchema(file=str(shared_data / "schemas" / "premis-v3-0.xsd")).assertValid(document)
    ids = [found.text for found in document.iter("{*}eventIdentifierValue")]
    assert ids == [str(event.id) for event in package.events.all()]
    agents = {a.findtext("{*}agentName"): a[-1].text for a in document.iter("{*}agent")}
    assert (agents["ada"], agents[events.SOFTWARE]) == ("person", "software")
