"""Accepts a packed deposit: records its version and moves its bag into the spool, in one step."""

from django.db import transaction

from preservation.catalogue.models import Deposit
from preservation.ingest import deposit_states, duplicates, versions
from preservation.ingest.pack import PackedVersion
from preservation.ingest.versions import require_within_spool_limit
from preservation.jobs.run import Interrupted, Run
from preservation.storage import spool


def accept_deposit(run: Run, deposit: Deposit, packed: PackedVersion) -> None:
    """Make the deposit a new version, or link it to the one that the same upload made before."""
    run.step("Recording")
    fingerprint = duplicates.fingerprint(deposit, packed)
    is_duplicate = fingerprint and _is_duplicate(deposit, fingerprint)
    bag = None if is_duplicate else spool.prepare(run, packed.path, packed.version)
    with transaction.atomic():
        # A bag on disk moves only under this confirmation, or a holder that has been replaced
        # could put its own over the one that its successor recorded.
        run.confirm()
        if earlier := duplicates.earlier_version(deposit, fingerprint):
            deposit_states.accept(deposit, earlier, [duplicates.DUPLICATE_WARNING], fingerprint)
            if bag:
                spool.withdraw(packed.version)
            return
        if not bag:
            raise Interrupted(f"The package that {deposit.name} repeats has just changed.")
        require_within_spool_limit(packed.bag.size)
        version = versions.record_version(packed)
        if not deposit_states.accept(deposit, version, packed.warnings, fingerprint):
            raise Interrupted(f"{deposit.name} was withdrawn while it was being packed.")
        spool.admit(bag)


@transaction.atomic
def _is_duplicate(deposit: Deposit, fingerprint: str) -> bool:
    """Check for a duplicate early, so that its bag is not sent to a bucket for nothing."""
    return duplicates.earlier_version(deposit, fingerprint) is not None
