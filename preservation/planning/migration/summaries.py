"""Summarises a plan, and how far it has got, for the command, the API and the page."""

from math import ceil
from uuid import UUID

from preservation.catalogue import models
from preservation.errors import Rejected
from preservation.jobs.run import AWAITED_REQUESTS
from preservation.planning.migration import results
from preservation.planning.migration.control import UNDER_WAY, state_of
from preservation.planning.migration.outcomes import work_done
from preservation.results import UuidText, from_row
from preservation.storage.operator_requests import AWAITED_SUPPLIES
from preservation.storage.policy.policies import spelling
from preservation.units import counted, format_number, format_size


def plan_with_id(text: str) -> models.MigrationPlan:
    try:
        return models.MigrationPlan.objects.select_related("site").get(pk=UUID(text.strip()))
    except (ValueError, models.MigrationPlan.DoesNotExist):
        raise Rejected(
            f"There is no plan {text}. `strongroom plan migrations` names them."
        ) from None


def estimate_of(plan: models.MigrationPlan) -> results.PlanEstimate:
    cost = results.MigrationCost(**plan.estimate["cost"])
    return results.PlanEstimate(**plan.estimate | {"cost": cost})


def outline_plan(plan: models.MigrationPlan) -> results.MigrationOutline:
    return from_row(
        results.MigrationOutline,
        plan,
        id=UuidText(str(plan.id)),
        site=plan.site.name,
        layout=plan.layout or None,
        batch=plan.batch.name if plan.batch else None,
        state=state_of(plan),
        **vars(estimate_of(plan)),
    )


def summarise_plan(plan: models.MigrationPlan) -> results.MigrationSummary:
    steps = plan.steps.select_related("set__target__site", "set__family", "source")
    summaries = [_summarise_step(step) for step in steps.prefetch_related("cartridges")]
    return results.MigrationSummary(**vars(outline_plan(plan)), steps=summaries)


def plan_made(plan: models.MigrationPlan) -> results.PlanMade:
    return results.PlanMade(str(plan.id), headline(plan))


def headline(plan: models.MigrationPlan) -> str:
    estimate = estimate_of(plan)
    if not estimate.cartridges_in:
        return f"Nothing at {plan.site} has to move."
    return (
        f"{counted(estimate.packages, 'package')} ({format_size(estimate.bytes)}) at "
        f"{plan.site} can move from {counted(estimate.cartridges_in, 'cartridge')} to "
        f"{estimate.cartridges_out:,} of {plan.generation} in about {calendar_time(plan)}, "
        f"for {money(plan, 'total')}."
    )


def totals_in_words(plan: models.MigrationPlan) -> dict[str, str]:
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
        "Drive hours": format_number(estimate.drive_hours),
        "Calendar time": calendar_time(plan),
        "Cost": (
            f"{money(plan, 'total')}: cartridges {money(plan, 'cartridges')}, "
            f"drives {money(plan, 'drives')}, drive time {money(plan, 'drive_time')}"
        ),
    }


def money(plan: models.MigrationPlan, item: str) -> str:
    cost = estimate_of(plan).cost
    return f"{format_number(getattr(cost, item), 0)} {cost.currency}"


def calendar_time(plan: models.MigrationPlan) -> str:
    if (days := estimate_of(plan).days) >= 2:
        return counted(round(days), "day")
    if (hours := days * 24) >= 2:
        return counted(round(hours), "hour")
    return counted(ceil(hours * 60), "minute")


def _summarise_step(step: models.MigrationStep) -> results.StepSummary:
    return results.StepSummary(
        number=step.number,
        state=step.state,
        set=UuidText(str(step.set_id)),
        family=step.set.family.name if step.set.family else None,
        copy=spelling(step.set.target),
        cartridges=[cartridge.barcode for cartridge in step.cartridges.all()],
        reasons=[results.MigrationReason(**reason) for reason in step.reasons],
        source=step.source.name if step.source else None,
        **step.estimate,
    )


def plan_progress(plan: models.MigrationPlan) -> results.MigrationProgress:
    state = state_of(plan)
    work, error = (plan.job.progress, plan.job.error) if plan.job else ({}, "")
    requests = [*work.get(AWAITED_SUPPLIES, ()), *work.get(AWAITED_REQUESTS, ())]
    return from_row(
        results.MigrationProgress,
        plan,
        id=UuidText(str(plan.id)),
        state=state,
        job=UuidText(str(plan.job_id)) if plan.job_id else None,
        waiting_for=requests if state in UNDER_WAY else [],
        obstacle=(error or "Its process was stopped.") if state == models.PlanState.STALLED else "",
        **(plan.outcome or vars(work_done(plan))),
    )
