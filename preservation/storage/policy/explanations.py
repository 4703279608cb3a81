"""Explains policies in plain words: how each copy is kept, and what it survives."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from django.db.models import Q, QuerySet, Sum

from preservation.catalogue.models import PackageState, Policy, Target
from preservation.layouts.choices import REGISTRY, THRESHOLD
from preservation.results import about
from preservation.storage.policy.policies import spelling
from preservation.storage.policy.tape_counts import describe_tapes
from preservation.units import counted, format_percent, format_size

_PEERS = {
    "single-family": "other cartridges of its family",
    "multi-family": "a fixed set of cartridges of several families",
    "immediate": "whichever cartridges are written at about the same time",
    "combined": "cartridges chosen by how fast its family grows",
}


@dataclass(frozen=True)
class ExplainedCopy:
    """One copy of a policy, in words."""

    spelling: str = field(metadata=about("As it is given in `copies`.").metadata)
    site: str
    kept: str
    survives: str


@dataclass(frozen=True)
class ExplainedPolicy:
    """A policy in words, with its families and how many of their packages are degraded."""

    id: int
    name: str
    survives: str
    copies: list[ExplainedCopy]
    families: list[str]
    degraded: int = about("Packages that lack one of its copies.")
    default: bool = field(default=False, metadata=about("New families get it.").metadata)


def policies_to_explain() -> QuerySet[Policy]:
    """Return the policies, loaded with all that `explain_policies` needs."""
    is_degraded = Q(families__totals__state=PackageState.DEGRADED)
    degraded = Sum("families__totals__packages", filter=is_degraded, default=0)
    rows = Policy.objects.prefetch_related("targets__site", "families")
    return rows.annotate(degraded=degraded).order_by("name")


def explain_policies(rows: Iterable[Policy]) -> list[ExplainedPolicy]:
    default = Policy.for_new_families()
    return [
        ExplainedPolicy(
            policy.pk,
            policy.name,
            _survives(list(policy.targets.all())),
            [_copy(target) for target in policy.targets.all()],
            [family.name for family in policy.families.all()],
            vars(policy)["degraded"],
            policy == default,
        )
        for policy in rows
    ]


def _copy(target: Target) -> ExplainedCopy:
    kept = _arrangement(target)
    survives = "One tape. If it is damaged, the copy is mended from another, if there is one."
    if target.parity:
        width = target.scheme.width
        kept += f" It takes {format_percent(target.parity / target.data)} more tape."
        survives = f"{describe_tapes(width, target.parity).capitalize()}."
    if target.formation:
        kept += " Groups that close before they are full take more."
        survives = (
            f"Up to {describe_tapes(target.scheme.width, target.parity)}. "
            "If more are lost, what lies on the others can still be read."
        )
    return ExplainedCopy(spelling(target), target.site.name, kept, survives)


def _arrangement(target: Target) -> str:
    return REGISTRY[target.layout].description.format(
        scheme=target.scheme,
        width=target.scheme.width,
        parity=target.parity,
        pieces=counted(target.data, "piece"),
        peers=_PEERS.get(target.formation),
        threshold="1 GB" if target.threshold == THRESHOLD else format_size(target.threshold),
    )


def _survives(targets: list[Target]) -> str:
    sites = len({target.site_id for target in targets})
    kept = f"{len(targets)} {'copy' if len(targets) == 1 else 'copies'} at {counted(sites, 'site')}"
    if sites < 2:
        return f"{kept}. If that site is lost, so are the packages."
    return f"{kept}. If they share no disk or building, a package survives while one site does."
