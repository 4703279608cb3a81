"""Deposits, jobs and events do not wait for each other, and still exclude what they must."""

from functools import partial
from itertools import count

import pytest
from django.db import transaction
from django.db.transaction import TransactionManagementError

from preservation.actions import retention
from preservation.actions.caller import Caller
from preservation.catalogue import events
from preservation.catalogue.event_chains import verify_chains
from preservation.catalogue.locks import shared_transaction
from preservation.catalogue.models import (
    Deposit,
    EventType,
    Family,
    HandledRequest,
    Job,
    Lease,
    Package,
    SearchEntry,
    User,
    Version,
)
from preservation.errors import Rejected
from preservation.http.repeats import Sending
from preservation.ingest.deposits import ingest
from preservation.ingest.families import ensure_family
from preservation.ingest.locations import incoming_root
from preservation.ingest.uploads import receive_upload
from preservation.jobs import leases, scheduler
from preservation.jobs.heartbeats import record_heartbeat
from preservation.jobs.queue import reserve, submit, submit_once
from preservation.jobs.run import Run
from preservation.jobs.runner import claim, claim_next, run_if_free
from preservation.storage import spool
from preservation.storage.policy.removal import remove
from tests.api import test_uploads as tus
from tests.catalogues import kept_totals, recounted_totals
from tests.config.postgresql.racing import before_each_commit, beside, has_to_wait, race
from tests.jobs.rows import in_thread
from tests.visitors import Visitor, work

pytestmark = pytest.mark.usefixtures("postgresql_archive")

NEW_PACKAGE = 'INSERT INTO "catalogue_package"'


@pytest.fixture
def user():
    return User.objects.create(username="ada", role="admin")


def send(user, content, family="default", **choices):
    return receive_upload([("a.txt", [content])], ensure_family(family)[0], user, **choices)


def ingesting(deposit):
    return partial(run_if_free, Job.objects.get(arguments__deposit=str(deposit.pk)).pk)


def states():
    return sorted(Deposit.objects.values_list("state", flat=True))


def test_no_way_of_depositing_needs_the_whole_catalogue(postgresql_archive):
    admin = Visitor("admin")
    ensure_family("maps")

    def deposit_in_every_way():
        admin.deposit({"a.txt": b"by multipart"})
        admin.deposit({"a.txt": b"by multipart"})  # a duplicate
        address = tus.create(admin, 6)["Location"]
        tus.patch(admin, address, 0, b"by ")
        tus.patch(admin, address, 3, b"tus")
        work()
        postgresql_archive.deposit({"a.txt": b"by command"})

    with shared_transaction():
        assert not has_to_wait(in_thread(deposit_in_every_way))

    assert states() == ["accepted"] * 4


def test_a_deposit_is_accepted_during_each_commit_of_another(user):
    """They have one depositor, family and title, so they meet at every row that is counted."""
    numbers, waits = count(), []

    def deposit():
        ingesting(send(user, b"%d" % next(numbers)))()

    with before_each_commit(lambda: waits.append(has_to_wait(in_thread(deposit)))):
        deposit()

    assert len(waits) > 5 and not any(waits)
    assert states() == ["accepted"] * (len(waits) + 1)
    assert kept_totals() == recounted_totals()
    assert SearchEntry.objects.count() == len(waits) + 1


def test_routine_work_does_not_need_the_whole_catalogue(postgresql_archive):
    package = postgresql_archive.deposit({"a": b"a"})

    def routine():
        submit_once("backup")
        record_heartbeat()
        events.append([events.new_event(package.pk, EventType.VALIDATION)])
        for outcome in (None, {"status": 200}):
            Sending("key", "content").claim()
            Sending("key", "content").finish(outcome)

    with shared_transaction():
        assert not has_to_wait(in_thread(routine))


def test_a_tick_that_finds_nothing_new_holds_up_no_deposit(postgresql_archive):
    postgresql_archive.deposit({"a": b"a"})
    for _ in range(2):
        scheduler.tick()
        work()

    with shared_transaction():
        assert not has_to_wait(in_thread(scheduler.tick))


def test_the_same_files_accepted_at_once_make_one_package(user):
    race(*(ingesting(send(user, b"same")) for _ in range(2)), at=NEW_PACKAGE)

    assert states() == ["accepted"] * 2
    assert Package.objects.count() == len(spool.contents()) == 1


def test_deposits_accepted_at_once_keep_within_the_spools_limit(postgresql_archive, user):
    jobs = [ingesting(send(user, letter * 600_000)) for letter in (b"a", b"b")]
    postgresql_archive.configure('[spool]\nlimit = "1M"')

    race(*jobs, at=NEW_PACKAGE)

    assert states() == ["accepted", "received"]
    assert "spool is full" in Deposit.objects.pending().get().reason


def test_one_idempotency_key_sent_twice_at_once_makes_one_deposit(user):
    one, other = race(*[partial(send, user, b"a", idempotency_key="k")] * 2)

    assert one == other == Deposit.objects.get()
    assert Job.objects.count() == len(list(incoming_root().iterdir())) == 1


def test_one_request_sent_twice_at_once_is_handled_once():
    def handle():
        if first := Sending("key", "content").claim():
            return first.outcome["answer"]
        Sending("key", "content").finish({"answer": "repeated"})
        return "handled"

    assert sorted(race(handle, handle)) == ["handled", "repeated"]
    assert HandledRequest.objects.count() == 1


def test_a_family_is_not_removed_under_a_deposit_that_is_being_received(user):
    family, _ = ensure_family("maps")

    waited, removal = beside(
        partial(send, user, b"a", "maps"), partial(remove, family), once=Deposit.objects.exists
    )

    assert waited and "1 waiting deposit" in str(removal.exception())


@pytest.mark.parametrize("way", ["upload", "path"])
def test_a_deposit_whose_family_has_just_been_removed_says_so(postgresql_archive, user, way):
    family, _ = ensure_family("maps")
    remove(Family.objects.get(name="maps"))

    with pytest.raises(Rejected, match="family maps has been removed"):
        if way == "upload":
            receive_upload([("a.txt", [b"a"])], family, user)
        else:
            ingest(postgresql_archive.new_folder(), family)

    assert not Deposit.objects.exists() and not any(incoming_root().iterdir())


def test_a_deletion_waits_for_a_revision_and_then_sees_it(postgresql_archive, user):
    package = postgresql_archive.deposit({"a": b"a"})
    asker = User.objects.create(username="bea", role="admin")
    request = retention.request_deletion(Caller(asker), package, "Duplicate")

    waited, approval = beside(
        ingesting(send(user, b"b", revises=package)),
        partial(retention.approve_deletion, Caller(user), request),
        once=Version.objects.filter(number=2).exists,
    )

    assert waited and isinstance(approval.exception(), Rejected)
    assert Package.objects.get().state == "staged"


def test_a_job_that_two_workers_claim_has_one_holder():
    job = submit("backup")

    claimed = race(*[partial(claim, job)] * 2)

    assert claimed.count(None) == 1 and Job.objects.get().attempts == 1


def test_a_worker_passes_over_the_job_that_another_is_claiming():
    first, second = submit("backup"), submit("backup")

    waited, other = beside(
        partial(claim, first), partial(claim_next, "backup"), once=Job.objects.exists
    )

    assert not waited and other.result() == second


def test_two_jobs_that_want_the_same_leases_in_any_order_do_not_share_them():
    wanted = [["a", "b", "c"], ["c", "b", "a"]]

    taken = race(*(partial(leases.try_take, Run(reserve("backup")), each) for each in wanted))

    assert sorted(taken) == [False, True]
    assert Lease.objects.values("job").distinct().count() == 1


def test_events_for_the_same_packages_in_any_order_do_not_deadlock(postgresql_archive):
    packages = [postgresql_archive.deposit({"a": content}).pk for content in (b"a", b"b")]
    before = [chain.events for chain in verify_chains()]

    def record(keys):
        events.append(events.new_event(key, EventType.VALIDATION) for key in keys)

    race(partial(record, packages), partial(record, packages[::-1]), at="SELECT")

    assert [(c.events, c.problem) for c in verify_chains()] == [(n + 2, "") for n in before]


def test_a_shared_transaction_waits_for_an_ordinary_one():
    with transaction.atomic():
        assert has_to_wait(submitting := in_thread(submit, "backup"))

    assert submitting.result() == Job.objects.get()


def test_an_ordinary_transaction_is_refused_inside_a_shared_one():
    refused = pytest.raises(TransactionManagementError, match="shared")
    with refused, shared_transaction(), transaction.atomic():
        pass


def test_what_follows_a_shared_commit_has_the_whole_lock_again():
    waits = []

    @transaction.atomic
    def follow():
        waits.append(has_to_wait(submitting := in_thread(submit, "backup")))
        transaction.on_commit(submitting.result)

    with shared_transaction():
        transaction.on_commit(follow)

    assert waits == [True]
