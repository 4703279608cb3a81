"""Adds and changes policies. Replication then writes the copies that lack, and retires the rest."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet

from preservation.catalogue import events
from preservation.catalogue.chunks import chunks
from preservation.catalogue.models import (
    EventType,
    Family,
    Package,
    PackageState,
    Policy,
    Site,
    Target,
)
from preservation.errors import Rejected, WrongUsage
from preservation.jobs.queue import submit
from preservation.jobs.registry import handles
from preservation.jobs.run import Run
from preservation.layouts.choices import Choice
from preservation.layouts.layout_names import parse_choice, spell
from preservation.names import require_unlike, tidy_name
from preservation.parity.scheme import Scheme
from preservation.storage.ledger import package_states
from preservation.storage.ledger.job_names import UPKEEP
from preservation.storage.ledger.lookups import site_named
from preservation.storage.ledger.package_events import record_event
from preservation.storage.policy import layout_changes
from preservation.storage.policy.identities import LONGEST_NAME, key_for_new
from preservation.storage.policy.protection import Protection

ANNOUNCE_POLICY = "announce policy"
MOST_INLINE = 500  # packages


def announce_policy(families: Sequence[Family], detail: str, agent: str, *, briefly: bool) -> None:
    """Record the change on the families' packages. With `briefly`, many are left to a job."""
    keys = [family.pk for family in families]
    if briefly and _packages(keys).count() > MOST_INLINE:
        submit(ANNOUNCE_POLICY, families=keys, detail=detail, agent=agent)
    elif ids := list(_packages(keys).values_list("pk", flat=True)):
        for batch in chunks(ids):
            _record_change(batch, detail, agent)
        submit(UPKEEP)


@handles(ANNOUNCE_POLICY)
def announce_in_batches(run: Run, families: list[int], detail: str, agent: str) -> None:
    remaining = _packages(families)
    if last := run.job.progress.get("last"):
        remaining = remaining.filter(pk__gt=last)
    for batch in chunks(list(remaining.values_list("pk", flat=True))):
        with transaction.atomic():  # so that a resumed job gives no package two events
            _record_change(batch, detail, agent)
            run.remember(last=str(batch[-1]))
    submit(UPKEEP)


def _packages(families: list[int]) -> QuerySet[Package]:
    living = Package.objects.exclude(state=PackageState.DELETED)
    return living.filter(family__in=families).order_by("pk")


def _record_change(ids: list[UUID], detail: str, agent: str) -> None:
    # The events make each site's histories out of date, so the next write carries the new policy.
    record_event(ids, EventType.POLICY_ASSIGNMENT, detail, agent=agent)
    package_states.update_states(ids)


def policy_named(name: str) -> Policy:
    if policy := Policy.objects.filter(name=tidy_name(name)).first():
        return policy
    raise Rejected(f"There is no policy {name}. `strongroom policy list` names them.")


@transaction.atomic
def add_policy(name: str, copies: Sequence[str]) -> Policy:
    """Make a policy. Each of `copies` is spelt SITE:LAYOUT[:D+P][:SETTING]..."""
    if Policy.objects.filter(name=tidy_name(name)).exists():
        raise Rejected(f"The policy {name} exists. Change it with `strongroom policy set`.")
    name = _free_name(name, Policy.objects.all())
    policy = Policy.objects.create(name=name, fixed_key=key_for_new(Policy, name))
    policy.targets.set(_targets(copies))
    return policy


@transaction.atomic
def rename_policy(policy: Policy, name: str) -> None:
    name = _free_name(name, Policy.objects.exclude(pk=policy.pk))
    policy.fixed_key, policy.name = policy.key, name
    policy.save(update_fields=["name", "fixed_key"])


def _free_name(name: str, others: QuerySet[Policy]) -> str:
    name = tidy_name(name)
    if not 0 < len(name) <= LONGEST_NAME or not name.isprintable():
        raise WrongUsage(
            f"{name!r} cannot name a policy. Use 1 to {LONGEST_NAME} printable characters."
        )
    require_unlike(name, others.values_list("name", flat=True), "policy")
    return name


@transaction.atomic
def set_default_policy(policy: Policy) -> None:
    """Choose the policy that new families get. Existing families keep theirs."""
    Policy.objects.update(chosen_as_default=False)
    Policy.objects.filter(pk=policy.pk).update(chosen_as_default=True)


@transaction.atomic
def set_copies(
    policy: Policy, copies: Sequence[str], agent: str = events.SOFTWARE, *, briefly: bool = False
) -> None:
    """Replace a policy's copies. `briefly` is for a web request: see `announce_policy`."""
    Policy.objects.select_for_update().get(pk=policy.pk)  # two changes must not mix
    targets = _targets(copies)
    if set(targets) != set(policy.targets.all()):
        policy.targets.set(targets)
        layout_changes.drop_overruled(policy)
        announce_policy(list(policy.families.all()), _detail(policy), agent, briefly=briefly)


@transaction.atomic
def assign_policy(
    family: Family, policy: Policy, agent: str = events.SOFTWARE, *, briefly: bool = False
) -> None:
    family.policy = policy
    if Family.objects.filter(pk=family.pk).exclude(policy=policy).update(policy=policy):
        announce_policy([family], _detail(policy), agent, briefly=briefly)


@transaction.atomic
def change_layout(site: Site, choice: Choice, agent: str) -> None:
    """Change a site's layout in every policy. Old copies count until a migration moves them."""
    for policy in Policy.objects.filter(targets__site=site).distinct():
        if layout_changes.replace_targets(policy, site, choice):
            announce_policy(list(policy.families.all()), _detail(policy), agent, briefly=True)


@dataclass(frozen=True)
class PolicySummary:
    """A policy with its copies as they are spelt, and how many of its packages are degraded."""

    name: str
    copies: list[str]
    families: list[str]
    degraded: int
    default: bool = False  # new families get it


def summarise_policy(policy: Policy) -> PolicySummary:
    degraded = Package.objects.filter(family__policy=policy, state=PackageState.DEGRADED)
    families = list(policy.families.values_list("name", flat=True))
    is_default = policy == Policy.for_new_families()
    return PolicySummary(policy.name, _spellings(policy), families, degraded.count(), is_default)


def _detail(policy: Policy) -> str:
    return f"Kept under the policy {policy}: {', '.join(_spellings(policy))}."


def _targets(copies: Sequence[str]) -> list[Target]:
    if not copies:
        raise WrongUsage("A policy needs at least one copy.")
    alike = Counter(_parse(copy) for copy in copies)
    return [
        Target.objects.get_or_create(site=site, **asdict(choice), number=number)[0]
        for (site, choice), count in alike.items()
        for number in range(1, count + 1)
    ]


def protection_of(copies: Sequence[str]) -> Protection:
    """Return the protection that a policy with these copies would give."""
    if not copies:
        raise WrongUsage("A policy needs at least one copy.")
    parsed = map(_parse, copies)
    return Protection([(site.name, Scheme(choice.data, choice.parity)) for site, choice in parsed])


def _parse(copy: str) -> tuple[Site, Choice]:
    site, colon, choice = copy.partition(":")
    if not colon:
        raise WrongUsage(
            f"{copy!r} is not a copy. Write SITE:LAYOUT[:D+P][:SETTING], like remote:stripe:8+2."
        )
    return site_named(site.strip()), parse_choice(choice)


def spelling(target: Target) -> str:
    return f"{target.site}:{spell(target.choice)}"


def _spellings(policy: Policy) -> list[str]:
    return [spelling(target) for target in policy.targets.select_related("site")]
