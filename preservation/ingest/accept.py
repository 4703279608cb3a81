"""Accepts a packed deposit: records its version and moves its bag into the spool, in one step.

An upload that was sent before is recognised here, so that it makes no second package.
"""

import hashlib

from django.db import transaction

from preservation.catalogue.models import Deposit, PackageState, User, Version
from preservation.ingest import deposits, versions
from preservation.ingest.locations import incoming_folder
from preservation.ingest.pack import PackedVersion
from preservation.ingest.versions import require_within_spool_limit
from preservation.jobs.run import Interrupted, Run
from preservation.packages.packed_deposit import SUBMISSION
from preservation.storage import spool

DUPLICATE_WARNING = "The same files were deposited before, so nothing new was made of them."


def accept_deposit(run: Run, deposit: Deposit, packed: PackedVersion) -> None:
    """Make the deposit a new version, or link it to the one that the same upload made before."""
    run.step("Recording")
    digest = fingerprint(deposit, packed)
    is_duplicate = digest and _is_duplicate(deposit, digest)
    bag = None if is_duplicate else spool.prepare(run, packed.path, packed.version)
    with transaction.atomic():
        # A bag on disk moves only under this confirmation, or a holder that has been replaced
        # could put its own over the one that its successor recorded.
        run.confirm()
        if earlier := earlier_version(deposit, digest):
            deposits.accept(deposit, earlier, [DUPLICATE_WARNING], digest)
            if bag:
                spool.withdraw(packed.version)
            return
        if not bag:
            raise Interrupted(f"The package that {deposit.name} repeats has just changed.")
        require_within_spool_limit(packed.bag.size)
        version = versions.record_version(packed)
        if not deposits.accept(deposit, version, packed.warnings, digest):
            raise Interrupted(f"{deposit.name} was withdrawn while it was being packed.")
        spool.admit(bag)


def fingerprint(deposit: Deposit, packed: PackedVersion) -> str:
    """Return a digest of all that was uploaded, except file times. It is "" for other deposits."""
    if not deposit.depositor_id or not incoming_folder(deposit.id).exists():
        return ""
    digest = hashlib.sha256(ascii(deposit.name).encode())
    own_tags = [entry for entry in packed.bag.entries if entry.path.startswith(f"{SUBMISSION}/")]
    for entry in sorted(packed.payload + own_tags, key=lambda entry: entry.path):
        digest.update(ascii((entry.path, entry.kind.value, entry.sha256, entry.link)).encode())
    for original in packed.record.originals:
        digest.update(hashlib.sha256(original.content).digest())
    return digest.hexdigest()


def earlier_version(deposit: Deposit, fingerprint: str) -> Version | None:
    """Return the version that the same upload made before. Call it in the accepting transaction."""
    if not fingerprint or not deposit.depositor_id:
        return None
    # Duplicates that are packed at the same time wait for each other here.
    depositor = User.objects.select_for_update(no_key=True).get(pk=deposit.depositor_id)
    duplicates = depositor.deposits.filter(fingerprint=fingerprint, family=deposit.family).exclude(
        package__state__in=(PackageState.DELETED, PackageState.LOST)
    )
    if deposit.revises:  # going back to an older version's content is a change
        newest = deposit.revises.newest_version()
        duplicates = duplicates.filter(package=deposit.revises, version=newest.number)
    else:
        duplicates = duplicates.filter(revises=None)
    first = duplicates.first()
    return first.package.versions.get(number=first.version) if first and first.package else None


@transaction.atomic
def _is_duplicate(deposit: Deposit, fingerprint: str) -> bool:
    """Check for a duplicate early, so that its bag is not sent to a bucket for nothing."""
    return earlier_version(deposit, fingerprint) is not None
