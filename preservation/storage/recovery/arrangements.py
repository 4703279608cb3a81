"""Sites, targets, policies, families and the watch list, from the facts of index records."""

from dataclasses import fields

from django.db import transaction
from django.utils import timezone

from preservation.catalogue.models import (
    Family,
    Policy,
    SchemaFile,
    Site,
    Target,
    WatchedFormat,
)
from preservation.catalogue.models.sequences import next_sequence
from preservation.layouts.choices import Choice
from preservation.storage.backends.virtual import default_library
from preservation.storage.ledger.settings_on_tape import SettingKind, unpacked
from preservation.storage.ledger.stale_catalogue import AWAITED
from preservation.storage.recovery.settings import TapeSettings, TapeValue
from preservation.storage.recovery.testimony import Account, Testimony
from preservation.tape.index import Json

_TARGET = (*(setting.name for setting in fields(Choice)), "number")
_RULES = ["required_fields", "retention_years"]


@transaction.atomic
def merge_arrangements(testimony: Testimony, news: list[Account]) -> None:
    """Each setting follows its newest index, unless the catalogue knows of a later write."""
    next_sequence(after=max((account.sequence for account in testimony.in_order()), default=0))
    settings = TapeSettings(testimony, news)
    for policy_value in settings.changes(SettingKind.POLICY):
        _set_policy(policy_value.key[1], policy_value.value)
    for entry in settings.changes(SettingKind.WATCHED_FORMAT):
        chosen = {name: entry.value[name] for name in ("name", "risk", "advice")}
        WatchedFormat.objects.update_or_create(puid=entry.key[1], defaults=chosen)
    testimony.warnings += _merge_families(settings)
    settings.record()
    if policy := Policy.objects.filter(name=Policy.DEFAULT).first() or Policy.objects.first():
        Family.objects.get_or_create(name=Family.DEFAULT, defaults={"policy": policy})


def target_of(facts: Json) -> Target:
    """A site that was not given is offline, and expected in its usual folder."""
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
        Site.objects.filter(name=target["site"]).update(
            generation=target.get("site_generation", "")
        )


def _merge_families(settings: TapeSettings) -> list[str]:
    """Return a warning for each schema whose files are not to be had."""
    files = {file.key[1]: file for file in settings.newest(SettingKind.SCHEMA_FILE)}
    changed = {change.key for change in settings.changes(SettingKind.FAMILY)}
    warnings = []
    for found in settings.newest(SettingKind.FAMILY):
        name, facts, schema = found.key[1], found.value, found.value["schema"]
        if found.key in changed:
            rules = {rule: facts[rule] for rule in _RULES if rule in facts}
            policy = Policy.objects.get(name=facts["policy"])
            Family.objects.update_or_create(name=name, defaults={"policy": policy, **rules})
        family = Family.objects.get(name=name)
        # An earlier merge may have had the family, but not the cartridges with its files.
        arrived = (settings.is_news(files[f["sha256"]]) for f in schema if f["sha256"] in files)
        is_due = found.key in changed or (any(arrived) and not family.schema_files.exists())
        if is_due and not _set_schema(family, schema, files):
            warnings.append(
                f"The family {name} had a schema ({', '.join(file['name'] for file in schema)}), "
                "which is not on these cartridges. Give it again with `strongroom family set`."
            )
    return warnings


def _set_schema(family: Family, schema: list[Json], on_tape: dict[str, TapeValue]) -> bool:
    """Return False, and change nothing, if the content of any file is not to be had."""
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
