"""Describes how a policy's packages are kept: on which sets, how old, and how often audited."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from uuid import UUID

from django.db.models import Max, Min, Q, QuerySet
from django.db.models.functions import Coalesce
from django.utils import timezone

from preservation.audit.schedules import SiteSchedules
from preservation.catalogue import times
from preservation.catalogue.models import Cartridge, CartridgeState, Policy, Site, Target
from preservation.config.current import options
from preservation.errors import WrongUsage
from preservation.forecast.durability.assumptions import MOST_COPIES, PARAMETERS, rounded
from preservation.forecast.durability.scenario import DAY, ModelledCopy
from preservation.layouts.layout_names import parse_choice
from preservation.parity.scheme import Scheme
from preservation.planning.durability.assumptions import damage, first_write, years_between
from preservation.units import counted

_AUDIT_DAYS = PARAMETERS["audit_days"]


@dataclass(frozen=True)
class PolicyCopies:
    """A policy's copies as the model takes them, with cautions for the reader."""

    name: str
    copies: list[ModelledCopy]
    age: float = 0
    parts: int = 1
    notes: list[str] = field(default_factory=list)


def copies_of_policy(policy: Policy) -> PolicyCopies:
    """Return each copy at its worst: on its worst-spread set, and audited as seldom as any."""
    families = list(policy.families.values_list("pk", flat=True))
    ours = Q(set__family__policy=policy) | Q(set__family=None) if families else Q(pk=None)
    in_use = Cartridge.objects.filter(
        ours,
        set__target__policies=policy,
        state__in=(CartridgeState.OPEN, CartridgeState.CLOSED),
    )
    copies: list[ModelledCopy] = []
    notes = _cautions(in_use)
    for target in policy.targets.select_related("site").order_by("-parity", "site__rank", "pk"):
        cartridges = in_use.filter(set__target=target)
        days = _scheduled_days(target.site, families)
        if days == _AUDIT_DAYS.most:
            notes.append(f"Audits at {target.site} have no drive hours, or are a century apart.")
        elif (lag := _unread_days(cartridges)) > days:
            days = min(lag, _AUDIT_DAYS.most)
            notes.append(f"A set at {target.site} has gone unread for {lag:,} days.")
        batches = _worst_spread(target, cartridges, copies)
        copies.append(ModelledCopy(target.site.name, target.scheme, days * DAY, batches))
    return PolicyCopies(policy.name, copies, _age(in_use), _parts(in_use), notes)


def proposed_copies(spellings: Sequence[str]) -> PolicyCopies:
    """Return copies on new cartridges, from text like remote:stripe:8+2. No site need exist."""
    if len(spellings) > MOST_COPIES:
        raise WrongUsage(f"Propose at most {MOST_COPIES} copies, not {len(spellings):,}.")
    copies = []
    for spelling in spellings:
        name, _, layout = (word.strip() for word in spelling.partition(":"))
        if not (name and layout and name.isprintable()):
            raise WrongUsage(
                f"{spelling!r} is not a copy. Write SITE:LAYOUT[:D+P], like remote:stripe:8+2."
            )
        choice = parse_choice(layout)
        scheme = Scheme(choice.data, choice.parity)
        days = _scheduled_days(Site.objects.filter(name=name).first(), [])
        copies.append(ModelledCopy(name, scheme, days * DAY, (_unbatched(name),) * scheme.width))
    notes = ["It has no cartridges, so new ones are assumed."]
    return PolicyCopies("proposed", copies, notes=notes)


def _cautions(in_use: QuerySet[Cartridge]) -> list[str]:
    if not in_use.exists():
        return ["Nothing is on tape under this policy, so new cartridges are assumed."]
    unrepaired = damage().filter(repaired_at=None).values("cartridge")
    troubles = {
        "damaged or missing": in_use.filter(Q(pk__in=unrepaired) | Q(missing=True)).count(),
        "of a degraded batch": in_use.filter(batch__degraded_at__isnull=False).count(),
    }
    return [
        f"{counted(number, 'cartridge is', 'cartridges are')} {trouble}. "
        "The model starts from sound copies, so today's risk is higher than it says."
        for trouble, number in troubles.items()
        if number
    ]


def _scheduled_days(site: Site | None, families: Iterable[int]) -> float:
    interval = options().audit.interval
    if site:
        schedules, keys = SiteSchedules(site), list[int | None](families) or [None]
        if any(schedules.drive_hours(key) == 0 for key in (None, *keys)):
            return _AUDIT_DAYS.most
        interval = max(map(schedules.interval, keys))
    return min(max(interval / timedelta(days=1), _AUDIT_DAYS.least), _AUDIT_DAYS.most)


def _unread_days(cartridges: QuerySet[Cartridge]) -> int:
    read = Coalesce("set__audited_at", "set__created_at")
    found = cartridges.aggregate(first=Min(read), last=Max(read))
    days: int = (timezone.now() - found["first"]).days if found["first"] else 0
    is_unknown = found["last"] and times.is_future(found["last"])
    return max(days, options().audit.interval.days if is_unknown else 0)


def _age(cartridges: QuerySet[Cartridge]) -> float:
    now = timezone.now()
    dates = cartridges.annotate(began=first_write()).values_list("batch__bought_on", "began")
    oldest = max((years_between(bought or began, now) for bought, began in dates), default=0)
    return rounded(round(min(oldest, PARAMETERS["age"].most), 2))


def _parts(cartridges: QuerySet[Cartridge]) -> int:
    """Count the parts of the holdings that lie on different sets.

    A family's copies fill in the same order, so a part begins only where one begins a set.
    """
    sets = cartridges.order_by().values_list("set__family", "set__target", "set").distinct()
    families = {family for family, _, _ in sets}
    first_sets = {(family, target) for family, target, _ in sets}
    return max(1, len(families) + len(sets) - len(first_sets))


def _worst_spread(
    target: Target, cartridges: QuerySet[Cartridge], others: Sequence[ModelledCopy]
) -> tuple[str, ...]:
    """Return the batch of each cartridge in the set that has most from one batch.

    A tie goes to the set that has most batches in common with the other copies.
    """
    unbatched, width = _unbatched(target.site.name), target.scheme.width
    sets: dict[UUID | None, dict[int | None, str]] = defaultdict(dict)
    rows = cartridges.order_by("-suspect", "barcode")  # so a replacement takes the place
    for set_id, position, batch in rows.values_list("set", "position", "batch__name"):
        sets[set_id][position] = batch or unbatched
    elsewhere = Counter(batch for copy in others for batch in copy.batches)

    def danger(batches: list[str]) -> tuple[list[int], int]:
        sizes = sorted(Counter(batches).values(), reverse=True)
        return sizes, sum(elsewhere[batch] for batch in batches)

    spreads = (sorted(places.values()) for places in sets.values())
    worst = max(spreads, key=danger, default=[unbatched])
    # A vertical set that is not yet full is taken to go on as it began.
    return tuple(sorted((worst * width)[:width]))


def _unbatched(site: str) -> str:
    return f"unbatched at {site}"
