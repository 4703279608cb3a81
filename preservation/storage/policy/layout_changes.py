"""Lets copies in a site's former layout count for its new one, until a migration moves them."""

from dataclasses import asdict
from itertools import count

from django.db import transaction
from django.db.models import Exists, OuterRef, Q

from preservation.catalogue.models import IN_SERVICE, Copy, Policy, Site, Succession, Target
from preservation.layouts.choices import Choice


def counting_for(family: int, target: int) -> Q:
    """Return a condition for a family's copies at the target, and those that count for it."""
    formers = Succession.objects.filter(policy__families=family, target=target).values("former")
    return Q(container__target=target) | Q(container__target__in=formers)


@transaction.atomic
def replace_targets(policy: Policy, site: Site, choice: Choice) -> bool:
    """Give all the policy's targets at the site the new layout. Return whether any changed."""
    present = list(policy.targets.filter(site=site))
    taken = {target.number for target in present if target.choice == choice}
    formers = [target for target in present if target.choice != choice]
    for former, number in zip(formers, (n for n in count(1) if n not in taken), strict=False):
        target = Target.objects.get_or_create(site=site, **asdict(choice), number=number)[0]
        policy.targets.remove(former)
        policy.targets.add(target)
        policy.successions.filter(former=target).delete()  # it has come back
        policy.successions.filter(target=former).update(target=target)
        policy.successions.create(former=former, target=target)
    return bool(formers)


def drop_overruled(policy: Policy) -> None:
    """Delete the successions that no longer apply, after a person has changed the policy."""
    named = policy.targets.all()
    policy.successions.filter(Q(former__in=named) | ~Q(target__in=named)).delete()


def drop_fulfilled(site: Site) -> None:
    """Delete the site's successions that have no copy left at their former target."""
    standing_in = Copy.objects.filter(
        container__target=OuterRef("former"),
        container__family__policy=OuterRef("policy"),
        state__in=IN_SERVICE,
    )
    Succession.objects.filter(~Exists(standing_in), target__site=site).delete()
