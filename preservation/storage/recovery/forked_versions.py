"""Merges versions by their seals, so that both branches of a forked package are kept.

A catalogue that is older than the tapes can give a new version a number that is already on tape.
The bags and the index records keep that number. The catalogue numbers the versions anew.
"""

from collections.abc import Iterable
from datetime import datetime

from django.db.models import F

from preservation.catalogue.models import Deposit, EventType, Outcome, Package, Version
from preservation.packages.bags import totals
from preservation.packages.inventory import MANIFEST, is_payload
from preservation.storage.ledger.package_events import record_event
from preservation.tape.index import Json


def base_seal(history: Json, facts: Json) -> str | None:
    """Return the seal of the version whose content this shares. Older records give its number."""
    seals = {version["number"]: version["seal"] for version in history["versions"]}
    return facts.get("base_seal") or seals.get(facts["base"])


def add_version(package: Package, version: Version, known: Iterable[Version]) -> None:
    """Save a version, under its own number if free. Then call `renumber_forked_versions`."""
    known, packed = list(known), version.packed_number
    if str(version) in map(str, known):
        version.name_suffix = suffix_for(version)
    if packed in {other.number for other in known}:
        version.number, version.packed_as = max(other.number for other in known) + 1, packed
    version.package = package
    version.save()


def suffix_for(version: Version) -> str:
    return f"-{version.seal[:12]}"


def renumber_forked_versions(package: Package) -> bool:
    """Number a forked package's versions, and give it the newest's title. False if not forked."""
    if not package.versions.exclude(packed_as=None).exists():
        return False
    _correct_bases(package)
    versions = list(package.versions.all())
    ordered = _in_order(versions)
    moves = {v.number: number for number, v in enumerate(ordered, 1) if v.number != number}
    if moves:
        # Out of the way first, since no two may have one number even for a moment.
        package.versions.update(number=F("number") + max(v.number for v in versions))
        for number, version in enumerate(ordered, 1):
            packed = version.packed_number
            version.number, version.packed_as = number, None if packed == number else packed
            version.save(update_fields=["number", "packed_as"])
        _update_references(package, moves)
    newest = ordered[-1]
    row = Package.objects.filter(pk=package.pk)
    row.update(title=newest.title, description=newest.description)
    if payload := list(filter(is_payload, newest.contents().entries())):
        files, size = totals(payload)
        row.update(files=files, bytes=size)
    _record_fork(package, ordered)
    return True


def _correct_bases(package: Package) -> None:
    """Correct any description that an earlier release attached to the other branch's content."""
    for version in package.versions.exclude(base=None).select_related("base"):
        manifest = version.files.filter(path=MANIFEST).values_list("sha256", flat=True).first()
        if manifest and version.base:
            fitting = bases_for(package, version.base.root, manifest)
            if fitting and version.base not in fitting:
                package.versions.filter(pk=version.pk).update(base=fitting[-1])


def bases_for(package: Package, root: str, manifest: str) -> list[Version]:
    """Return the versions in the folder `root` with this payload manifest digest, oldest first."""
    same = package.versions.filter(base=None, files__path=MANIFEST, files__sha256=manifest)
    return [version for version in same.order_by("number") if version.root == root]


def _in_order(versions: list[Version]) -> list[Version]:
    """Return the versions oldest first. Whatever the clocks said, none precedes its predecessors.

    Nothing but the versions themselves decides this, so every recovery numbers them alike.
    """
    ordered: list[Version] = []
    left = list(versions)

    def precedence(version: Version) -> tuple[int, bool, datetime, str]:
        too_early = max(0, version.packed_number - 1 - len(ordered))
        lacks_base = any(other.pk == version.base_id for other in left)
        return too_early, lacks_base, version.created_at, version.seal

    while left:
        ordered.append(min(left, key=precedence))
        left.remove(ordered[-1])
    return ordered


def _update_references(package: Package, moves: dict[int, int]) -> None:
    """Keep deposits and recalls pointing at the versions that they meant."""
    for deposit in list(Deposit.objects.filter(package=package, version__in=moves)):
        deposit.version = moves[deposit.version or 0]
        deposit.save(update_fields=["version"])
    for recall in package.recalls.select_related("job"):
        if recall.version in moves:
            recall.version = moves[recall.version]
            recall.save(update_fields=["version"])
        fetched = recall.job.result.get("versions", {})
        if fetched.get(str(package)) in moves:
            fetched[str(package)] = moves[fetched[str(package)]]
            recall.job.save(update_fields=["result"])


def _record_fork(package: Package, ordered: list[Version]) -> None:
    moved = (f"{v.number} was made as {v.packed_as}" for v in ordered if v.packed_as)
    detail = (
        "Its versions had forked: a catalogue that was older than the tapes used a number again. "
        f"All are kept, and numbered in the order in which they were made: {', '.join(moved)}."
    )
    if not package.events.filter(detail=detail).exists():
        record_event([package.pk], EventType.RECOVERY, detail, Outcome.WARNING)
