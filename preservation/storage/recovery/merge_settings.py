"""Merges sites, policies, families and the watch list into the catalogue, from index records."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from preservation.catalogue.models import (
    Family,
    Group,
    Policy,
    SchemaFile,
    SettingMention,
    Site,
    Target,
    WatchedFormat,
)
from preservation.catalogue.models.sequences import next_sequence
from preservation.layouts.choices import Choice
from preservation.storage.backends.virtual import default_library
from preservation.storage.ledger.settings_on_tape import (
    Key,
    SettingKind,
    current_settings,
    digest,
    is_redundant,
    record_settings,
    settings_in,
    unpacked,
)
from preservation.storage.ledger.stale_catalogue import AWAITED
from preservation.storage.recovery.tape_scan import ScannedIndex, TapeScan
from preservation.tape.index import Json

_TARGET = (*(setting.name for setting in fields(Choice)), "number")
_RULES = ["required_fields", "retention_years"]


@dataclass(frozen=True)
class TapeValue:
    """A setting's value in one index record."""

    key: Key
    value: Any
    index: ScannedIndex

    @property
    def digest(self) -> str:
        return digest(self.key, self.value)


class TapeSettings:
    """Finds the newest value of each setting on tape, and whether the catalogue should take it."""

    def __init__(self, scan: TapeScan, new_indexes: list[ScannedIndex]) -> None:
        self._scan = scan
        self._new_indexes = {index.id for index in new_indexes}
        self._groups = {index.group_id for index in scan.indexes.values()}
        self._current = current_settings()
        self._values: defaultdict[Key, list[TapeValue]] = defaultdict(list)  # oldest first
        for index in scan.in_order():
            for key, value in settings_in(index.facts).items():
                self._values[key].append(TapeValue(key, value, index))

    def newest(self, kind: SettingKind) -> list[TapeValue]:
        """Return the newest value of each setting of a kind, the oldest write's first."""
        found = []
        for key, values in self._values.items():
            if key[0] == kind:
                found += [value for value in values if self._is_usable(value)][-1:]
        return sorted(found, key=lambda value: value.index.sequence)

    def is_new(self, value: TapeValue) -> bool:
        return value.index.id in self._new_indexes

    def changes(self, kind: SettingKind) -> Iterator[TapeValue]:
        """Yield the values that the catalogue lacks, or that are newer than any write it knows."""
        for found in self.newest(kind):
            if found.key not in self._current:
                yield found
                continue
            own = digest(found.key, self._current[found.key])
            if own == found.digest or not self._is_newer(found):
                continue
            if all(value.digest != own for value in self._values[found.key]):
                self._scan.warnings.append(
                    f"The {kind.replace('_', ' ')} {found.key[1]} is now as the newest index "
                    "record has it. The catalogue had another value, which is not on these "
                    "cartridges. If that was the later change, make it again."
                )
            yield found

    def record(self) -> None:
        """Record what each site's cartridges carry, so that it is not written again."""
        for key, values in self._values.items():
            for site in {value.index.site for value in values}:
                here = [value for value in values if value.index.site == site]
                last = here[-1]
                later = _mentions(key).filter(site=site, sequence__gt=last.index.sequence)
                if self.is_new(last) and not later.exists():
                    safe = [value for value in here if is_redundant(value.index.facts)]
                    index_id = safe[-1].index.id if safe and safe[-1].value == last.value else None
                    record_settings(site, {key: last.value}, last.index.sequence, index_id)

    def _is_usable(self, found: TapeValue) -> bool:
        """Return False for a family whose policy is unknown: it may be on a missing cartridge."""
        if found.key[0] != SettingKind.FAMILY:
            return True
        policy = SettingKind.POLICY, found.value["policy"]
        return policy in self._values or policy in self._current

    def _is_newer(self, found: TapeValue) -> bool:
        if not self.is_new(found):
            return False
        last = _mentions(found.key).order_by("sequence").last()
        # If tape only repeats the last value written, the catalogue has been changed since.
        if last and (self._place_of(last) > found.index.sequence or last.digest == found.digest):
            return False
        return not self._has_later_group(found)

    def _place_of(self, mention: SettingMention) -> int:
        """Return a write's number in the order on tape, since a record may have none of its own."""
        index = self._scan.indexes.get(str(mention.index_id))
        return index.sequence if index else mention.sequence

    def _has_later_group(self, found: TapeValue) -> bool:
        """Return whether the catalogue knows of a later write that these cartridges do not hold."""
        kind, name = found.key
        if kind == SettingKind.FAMILY:
            whose = Q(pieces__container__family__name=name)
        elif kind == SettingKind.POLICY:
            whose = Q(pieces__container__family__policy__name=name)
        else:
            return False
        later = Group.objects.filter(whose, sequence__gt=found.index.sequence)
        return any(str(key) not in self._groups for key in later.values_list("pk", flat=True))


def _mentions(key: Key) -> QuerySet[SettingMention]:
    return SettingMention.objects.filter(kind=key[0], name=key[1])


@transaction.atomic
def merge_settings(scan: TapeScan, new_indexes: list[ScannedIndex]) -> None:
    """Take each setting from its newest index, unless the catalogue knows of a later write."""
    next_sequence(after=max((index.sequence for index in scan.in_order()), default=0))
    settings = TapeSettings(scan, new_indexes)
    for policy_value in settings.changes(SettingKind.POLICY):
        _set_policy(policy_value.key[1], policy_value.value)
    for entry in settings.changes(SettingKind.WATCHED_FORMAT):
        chosen = {name: entry.value[name] for name in ("name", "risk", "advice")}
        WatchedFormat.objects.update_or_create(puid=entry.key[1], defaults=chosen)
    scan.warnings += _merge_families(settings)
    settings.record()
    if policy := Policy.objects.filter(name=Policy.DEFAULT).first() or Policy.objects.first():
        Family.objects.get_or_create(name=Family.DEFAULT, defaults={"policy": policy})


def target_of(facts: Json) -> Target:
    """Get or create a target. A site that was not given is made offline, in its usual folder."""
    library = default_library(facts["site"]) | {AWAITED: True}
    site, _ = Site.objects.get_or_create(
        name=facts["site"], defaults={"library": library, "offline_since": timezone.now()}
    )
    if not site.targets.exists():
        Site.objects.filter(pk=site.pk).update(rank=facts["site_rank"])
    return Target.objects.get_or_create(site=site, **{name: facts[name] for name in _TARGET})[0]


def _set_policy(name: str, facts: Json) -> None:
    policy, _ = Policy.objects.get_or_create(name=name)
    policy.targets.set([target_of(target) for target in facts["targets"]])
    policy.successions.all().delete()
    for each in facts.get("successions", ()):
        policy.successions.create(
            former=target_of(each["former"]), target=target_of(each["target"])
        )
    for target in facts["targets"]:
        generation = target.get("site_generation", "")
        Site.objects.filter(name=target["site"]).update(generation=generation)


def _merge_families(settings: TapeSettings) -> list[str]:
    """Merge the families, and return a warning for each schema whose files were not found."""
    files = {file.key[1]: file for file in settings.newest(SettingKind.SCHEMA_FILE)}
    changed = {change.key for change in settings.changes(SettingKind.FAMILY)}
    warnings = []
    for found in settings.newest(SettingKind.FAMILY):
        name, facts, schema = found.key[1], found.value, found.value["schema"]
        if found.key in changed:
            rules = {rule: facts[rule] for rule in _RULES if rule in facts}
            rules["own_deposits_only"] = facts.get("own_deposits_only", False)
            policy = Policy.objects.get(name=facts["policy"])
            Family.objects.update_or_create(name=name, defaults={"policy": policy, **rules})
        family = Family.objects.get(name=name)
        # An earlier merge may have had the family, but not the cartridges with its files.
        arrived = (settings.is_new(files[f["sha256"]]) for f in schema if f["sha256"] in files)
        is_due = found.key in changed or (any(arrived) and not family.schema_files.exists())
        if is_due and not _set_schema(family, schema, files):
            warnings.append(
                f"The family {name} had a schema ({', '.join(file['name'] for file in schema)}), "
                "which is not on these cartridges. Give it again with `strongroom family set`."
            )
    return warnings


def _set_schema(family: Family, schema: list[Json], on_tape: dict[str, TapeValue]) -> bool:
    """Replace the family's schema. Returns False, changing nothing, if a file was not found."""
    wanted = {file["sha256"] for file in schema}
    contents = dict(SchemaFile.objects.filter(sha256__in=wanted).values_list("sha256", "content"))
    contents |= {key: unpacked(on_tape[key].value) for key in wanted & on_tape.keys()}
    if wanted - contents.keys():
        return False
    family.schema_files.all().delete()
    for file in schema:
        sha256 = file["sha256"]
        family.schema_files.create(name=file["name"], sha256=sha256, content=contents[sha256])
    return True
