"""Finding a package, and what `show` and the API say of it."""

import re
from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter
from typing import Any

from django.db.models import prefetch_related_objects

from preservation.access.search import ids_beginning
from preservation.catalogue.models import IN_SERVICE, Cartridge, Copy, Event, Package, Version
from preservation.errors import Rejected
from preservation.packages.descriptions.description import FIELDS
from preservation.storage.ledger.index_facts import deletion_facts, hold_facts
from preservation.storage.ledger.margins import margin_of
from preservation.storage.ledger.placement import cartridges_of

_number = attrgetter("number")


def find_package(text: str) -> Package:
    """By its id, or by enough of the start of it."""
    digits = text.strip().replace("-", "")
    found = []
    if re.fullmatch("[0-9a-fA-F]{4,32}", digits):
        found = list(Package.objects.filter(pk__range=ids_beginning(digits))[:2])
    if not found:
        raise Rejected(f"There is no package {text!r}. `strongroom list` shows them all.")
    if len(found) > 1:
        raise Rejected(f"Several packages have ids that begin with {text}. Give more of it.")
    return found[0]


def summary(package: Package) -> dict[str, Any]:
    return summaries([package])[0]


def summaries(packages: Iterable[Package]) -> list[dict[str, Any]]:
    packages = list(packages)
    prefetch_related_objects(packages, "family", "versions__base", "holds", "deletions")
    versions = Version.objects.filter(package__in=packages)
    copies = list(
        Copy.objects.filter(version__in=versions, state__in=IN_SERVICE)
        .select_related("version", "container__target__site")
        .order_by("version__number", "container__target", "pk")
    )
    cartridges = cartridges_of(copies)
    kept, events = defaultdict(list), defaultdict(list)
    for copy in copies:
        kept[copy.version.package_id].append(_copy(copy, cartridges[copy.pk]))
    for event in Event.objects.filter(package__in=packages):
        events[event.package_id].append(_event(event))
    return [
        {
            "id": str(package.id),
            "title": package.title,
            **{name: package.description.get(name, []) for name in FIELDS[1:]},
            "state": package.state,
            "family": package.family.name,
            "files": package.files,
            "bytes": package.bytes,
            "created_at": package.created_at.isoformat(),
            "versions": [_version(v) for v in sorted(package.versions.all(), key=_number)],
            "retain_until": package.retain_until and package.retain_until.isoformat(),
            "holds": [hold_facts(hold) for hold in package.holds.all()],
            "deletions": [deletion_facts(deletion) for deletion in package.deletions.all()],
            "copies": kept[package.pk],
            "events": events[package.pk],
        }
        for package in packages
    ]


def _version(version: Version) -> dict[str, Any]:
    return {
        "number": version.number,
        "made_as": version.packed_number,
        "base": version.base.number if version.base else None,
        "title": version.title,
        "size": version.size,
        "created_at": version.created_at.isoformat(),
    }


def _copy(copy: Copy, cartridges: list[Cartridge]) -> dict[str, Any]:
    target = copy.container.target
    return {
        "site": target.site.name,
        "layout": copy.container.layout,
        "scheme": str(target.scheme),
        "version": copy.version.number,
        "state": copy.state,
        "margin": margin_of(copy),
        "missing": [cartridge.barcode for cartridge in cartridges if cartridge.missing],
        "cartridges": [cartridge.barcode for cartridge in cartridges],
    }


def _event(event: Event) -> dict[str, Any]:
    return {
        "type": event.type,
        "outcome": event.outcome,
        "detail": event.detail,
        "agent": event.agent,
        "at": event.at.isoformat(),
    }
