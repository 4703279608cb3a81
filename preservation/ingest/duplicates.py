"""Knowing an upload that was sent before, so that it makes no second package."""

import hashlib

from preservation.catalogue.models import Deposit, PackageState, User, Version
from preservation.ingest.locations import incoming_folder
from preservation.ingest.pack import PackedVersion
from preservation.packages.received import SUBMISSION

DUPLICATE_WARNING = "The same files were deposited before, so nothing new was made of them."


def fingerprint(deposit: Deposit, packed: PackedVersion) -> str:
    """Of all that the depositor sent but its times. Empty unless the deposit was uploaded."""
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
    """What the same upload became before. Call this in the transaction that accepts `deposit`."""
    if not fingerprint or not deposit.depositor_id:
        return None
    # Twins that are packed at the same time take turns here.
    depositor = User.objects.select_for_update(no_key=True).get(pk=deposit.depositor_id)
    twins = depositor.deposits.filter(fingerprint=fingerprint, family=deposit.family).exclude(
        package__state__in=(PackageState.DELETED, PackageState.LOST)
    )
    if deposit.revises:  # going back to an older version's content is a change
        newest = deposit.revises.newest_version()
        twins = twins.filter(package=deposit.revises, version=newest.number)
    else:
        twins = twins.filter(revises=None)
    twin = twins.first()
    return twin.package.versions.get(number=twin.version) if twin and twin.package else None
