"""Summarises a plan for the command, the API and the page."""

from uuid import UUID

from preservation.catalogue.models import MigrationPlan, MigrationStep
from preservation.errors import Rejected
from preservation.planning.migration.control import state_of
from preservation.planning.migration.results import (
    MigrationOutline,
    MigrationReason,
    MigrationSummary,
    PlanEstimate,
    StepSummary,
)
from preservation.results import UuidText, from_data
from preservation.storage.policy.policies import spelling
from preservation.units import counted, format_size


def plan_with_id(text: str) -> MigrationPlan:
    try:
        return MigrationPlan.objects.select_related("site").get(pk=UUID(text.strip()))
    except (ValueError, MigrationPlan.DoesNotExist):
        raise Rejected(
            f"There is no plan {text}. `strongroom plan migrations` names them."
        ) from None


def estimate_of(plan: MigrationPlan) -> PlanEstimate:
    return from_data(PlanEstimate, plan.estimate)


def outline_plan(plan: MigrationPlan) -> MigrationOutline:
    return MigrationOutline(
        id=UuidText(plan.id),
        site=plan.site.name,
        generation=plan.generation,
        layout=plan.layout or None,
        batch=plan.batch.name if plan.batch else None,
        state=state_of(plan),
        created_at=plan.created_at,
        created_by=plan.created_by,
        drives=plan.drives,
        **vars(estimate_of(plan)),
    )


def summarise_plan(plan: MigrationPlan) -> MigrationSummary:
    steps = plan.steps.select_related("set__target__site", "set__family", "source")
    summaries = [_summarise_step(step) for step in steps.prefetch_related("cartridges")]
    return MigrationSummary(**vars(outline_plan(plan)), steps=summaries)


def headline(plan: MigrationPlan) -> str:
    estimate = estimate_of(plan)
    if not estimate.cartridges_in:
        return f"Nothing at {plan.site} has to move."
    return (
        f"{counted(estimate.packages, 'package')} ({format_size(estimate.bytes)}) at "
        f"{plan.site} can move from {counted(estimate.cartridges_in, 'cartridge')} to "
        f"{estimate.cartridges_out:,} of {plan.generation} in about {calendar_time(plan)}, "
        f"for {money(plan, 'total')}."
    )


def totals_in_words(plan: MigrationPlan) -> dict[str, str]:
    """Return the plan's totals as text, by their labels."""
    estimate, worth = estimate_of(plan), money(plan, "slots_saved_a_year")
    blanks, freed = estimate.cartridges_out, estimate.slots_freed
    slots = f"{freed:,}, worth {worth} a year" if freed >= 0 else f"none: it takes {-freed:,} more"
    return {
        "Cartridges emptied": f"{estimate.cartridges_in:,}",
        "New cartridges": f"{blanks:,}, with {estimate.blanks_to_buy:,} to buy",
        "Slots freed": slots,
        "Drives": f"{plan.drives} at most, with {estimate.drives_to_buy} to buy",
        "Mounts": f"{estimate.mounts:,}",
        "Drive hours": f"{estimate.drive_hours:,.1f}",
        "Calendar time": calendar_time(plan),
        "Cost": (
            f"{money(plan, 'total')}: cartridges {money(plan, 'cartridges')}, "
            f"drives {money(plan, 'drives')}, drive time {money(plan, 'drive_time')}"
        ),
    }


def money(plan: MigrationPlan, item: str) -> str:
    cost = estimate_of(plan).cost
    return f"{getattr(cost, item):,.0f} {cost.currency}"


def calendar_time(plan: MigrationPlan) -> str:
    if (days := estimate_of(plan).days) >= 2:
        return counted(round(days), "day")
    if (hours := days * 24) >= 2:
        return counted(round(hours), "hour")
    return counted(round(hours * 60), "minute")


def _summarise_step(step: MigrationStep) -> StepSummary:
    return StepSummary(
        number=step.number,
        state=step.state,
        set=UuidText(step.set_id),
        family=step.set.family.name if step.set.family else None,
        copy=spelling(step.set.target),
        cartridges=[cartridge.barcode for cartridge in step.cartridges.all()],
        reasons=[MigrationReason(**reason) for reason in step.reasons],
        source=step.source.name if step.source else None,
        **step.estimate,
    )
