"""Sites, targets, policies and families, from the facts of index records."""

from dataclasses import fields

from django.db import transaction
from django.db.models import Max
from django.utils import timezone

from preservation.catalogue.models import Family, Group, Policy, Site, Target
from preservation.layouts.choices import Choice
from preservation.storage.recovery.testimony import Account, Testimony
from preservation.storage.unknown_data import AWAITED
from preservation.tape.index import Json

_TARGET = (*(setting.name for setting in fields(Choice)), "number")
_RULES = ["required_fields", "retention_years"]


@transaction.atomic
def merge_arrangements(testimony: Testimony, news: list[Account]) -> None:
    """A family follows its newest index, unless the catalogue knows of a later write."""
    newest = {account.facts["family"]["name"]: account for account in news}
    for account in sorted(newest.values(), key=lambda account: account.written_at):
        facts = account.facts["family"]
        groups = Group.objects.filter(pieces__container__family__name=facts["name"])
        latest = groups.aggregate(at=Max("written_at"))["at"]
        if latest is None or latest < account.written_at:
            _set_family(facts)
        if facts["schema"] and not Family.objects.get(name=facts["name"]).schema_files.exists():
            names = ", ".join(file["name"] for file in facts["schema"])
            testimony.warnings.append(
                f"The family {facts['name']} had a schema ({names}), which is not kept on tape. "
                "Give it again with `strongroom family set`."
            )
    if policy := Policy.objects.filter(name=Policy.DEFAULT).first() or Policy.objects.first():
        Family.objects.get_or_create(name=Family.DEFAULT, defaults={"policy": policy})


def target_of(facts: Json) -> Target:
    """A site that was not given is offline, and expected in its usual folder."""
    library = {"kind": "virtual", "path": f"libraries/{facts['site']}", AWAITED: True}
    site, _ = Site.objects.get_or_create(
        name=facts["site"], defaults={"library": library, "offline_since": timezone.now()}
    )
    if not site.targets.exists():
        Site.objects.filter(pk=site.pk).update(rank=facts["site_rank"])
    return Target.objects.get_or_create(site=site, **{name: facts[name] for name in _TARGET})[0]


def _set_family(facts: Json) -> None:
    policy, _ = Policy.objects.get_or_create(name=facts["policy"]["name"])
    policy.targets.set([target_of(target) for target in facts["policy"]["targets"]])
    policy.successions.all().delete()
    for each in facts["policy"].get("successions", ()):
        policy.successions.create(
            former=target_of(each["former"]), target=target_of(each["target"])
        )
    for target in facts["policy"]["targets"]:
        Site.objects.filter(name=target["site"]).update(
            generation=target.get("site_generation", "")
        )
    rules = {name: facts[name] for name in _RULES if name in facts}
    Family.objects.update_or_create(name=facts["name"], defaults={"policy": policy, **rules})
