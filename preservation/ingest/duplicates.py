"""Recognises an upload that was sent before, so that it makes no second package."""

import hashlib

from preservation.catalogue.models import Deposit, PackageState, User, Version
from preservation.ingest.locations import incoming_folder
from preservation.ingest.pack import PackedVersion
from preservation.packages.received import SUBMISSION

DUPLICATE_WARNING = "The same files were deposited before, so nothing new was made of them."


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
