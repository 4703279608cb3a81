"""Services that read and then write, each raced against itself on a real PostgreSQL."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import pytest
from django.db import connection, transaction

from preservation.catalogue import events
from preservation.catalogue.event_chains import verify_chains
from preservation.catalogue.models import EventType, Family, Job, Target
from preservation.ingest.families import ensure_family
from preservation.jobs.queue import submit_once
from preservation.storage.writing.sets import open_set
from tests.catalogues import run_sql
from tests.cli.shell import eventually
from tests.config.postgresql.racing import race

pytestmark = pytest.mark.usefixtures("postgresql_archive")


def test_a_job_that_two_hosts_submit_once_is_queued_once():
    race(*[partial(submit_once, "backup")] * 2)

    assert Job.objects.count() == 1


def test_two_families_never_get_the_same_blank():
    target = Target.objects.get(layout="stripe")
    families = [ensure_family(name)[0] for name in ("maps", "letters")]

    (_, one), (_, other) = race(*(partial(open_set, family, target) for family in families))

    assert len({*one, *other}) == 2 * target.scheme.width


def test_a_family_gets_one_open_set():
    opening = partial(open_set, Family.objects.get(), Target.objects.get(layout="stripe"))

    one, other = race(opening, opening)

    assert one == other


def test_events_from_two_hosts_make_one_chain(postgresql_archive):
    package = postgresql_archive.deposit({"a": b"a"})
    before = package.events.count()

    race(*[lambda: events.append([events.new_event(package.pk, EventType.VALIDATION)])] * 2)

    assert [(chain.events, bool(chain.problem)) for chain in verify_chains()] == [
        (before + 2, False)
    ]


def test_a_lone_write_waits_for_a_transaction_and_a_read_does_not(postgresql_archive):
    look = partial(run_sql, postgresql_archive.home.path)

    def rename():
        with closing(connection):
            Family.objects.update(name="renamed")

    with ThreadPoolExecutor(1) as thread, transaction.atomic():
        renaming = thread.submit(rename)
        eventually(lambda: renaming.done() or look("SELECT 1 FROM pg_locks WHERE NOT granted"))
        assert look("SELECT name FROM catalogue_family") == [(Family.DEFAULT,)]

    assert Family.objects.get().name == "renamed"
