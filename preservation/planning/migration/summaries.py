"""A plan as the command, the API and the page tell it."""

from typing import Any
from uuid import UUID

from preservation.catalogue.models import MigrationPlan, MigrationStep
from preservation.errors import Rejected
from preservation.planning.migration.control import state_of
from preservation.storage.policy.policies import spelling
from preservation.units import counted, format_size


def plan_with_id(text: str) -> MigrationPlan:
    try:
        return MigrationPlan.objects.select_related("site").get(pk=UUID(text.strip()))
    except (ValueError, MigrationPlan.DoesNotExist):
        raise Rejected(
            f"There is no plan {text}. `strongroom plan migrations` names them."
        ) from None


def plan_outline(plan: MigrationPlan) -> dict[str, Any]:
    return {
        "id": str(plan.id),
        "site": plan.site.name,
        "generation": plan.generation,
        "layout": plan.layout or None,
        "batch": plan.batch.name if plan.batch else None,
        "state": state_of(plan),
        "created_at": plan.created_at,
        "created_by": plan.created_by,
        "drives": plan.drives,
        **plan.estimate,
    }


def plan_summary(plan: MigrationPlan) -> dict[str, Any]:
    steps = plan.steps.select_related("set__target__site", "set__family", "source")
    return plan_outline(plan) | {"steps": [*map(_step, steps.prefetch_related("cartridges"))]}


def headline(plan: MigrationPlan) -> str:
    figures = plan.estimate
    if not figures["cartridges_in"]:
        return f"Nothing at {plan.site} has to move."
    return (
        f"{counted(figures['packages'], 'package')} ({format_size(figures['bytes'])}) at "
        f"{plan.site} can move from {counted(figures['cartridges_in'], 'cartridge')} to "
        f"{figures['cartridges_out']:,} of {plan.generation} in about {calendar_time(plan)}, "
        f"for {money(plan, 'total')}."
    )


def totals_in_words(plan: MigrationPlan) -> dict[str, str]:
    """The totals, in words."""
    figures, freed = plan.estimate, plan.estimate["slots_freed"]
    blanks, worth = figures["cartridges_out"], money(plan, "slots_saved_a_year")
    slots = f"{freed:,}, worth {worth} a year" if freed >= 0 else f"none: it takes {-freed:,} more"
    return {
        "Cartridges emptied": f"{figures['cartridges_in']:,}",
        "New cartridges": f"{blanks:,}, with {figures['blanks_to_buy']:,} to buy",
        "Slots freed": slots,
        "Drives": f"{plan.drives} at most, with {figures['drives_to_buy']} to buy",
        "Mounts": f"{figures['mounts']:,}",
        "Drive hours": f"{figures['drive_hours']:,.1f}",
        "Calendar time": calendar_time(plan),
        "Cost": (
            f"{money(plan, 'total')}: cartridges {money(plan, 'cartridges')}, "
            f"drives {money(plan, 'drives')}, drive time {money(plan, 'drive_time')}"
        ),
    }


def money(plan: MigrationPlan, item: str) -> str:
    cost = plan.estimate["cost"]
    return f"{cost[item]:,.0f} {cost['currency']}"


def calendar_time(plan: MigrationPlan) -> str:
    if (days := plan.estimate["days"]) >= 2:
        return counted(round(days), "day")
    if (hours := days * 24) >= 2:
        return counted(round(hours), "hour")
    return counted(round(hours * 60), "minute")


def _step(step: MigrationStep) -> dict[str, Any]:
    return {
        "number": step.number,
        "state": step.state,
        "set": str(step.set_id),
        "family": step.set.family.name if step.set.family else None,
        "copy": spelling(step.set.target),
        "cartridges": [cartridge.barcode for cartridge in step.cartridges.all()],
        "reasons": step.reasons,
        "source": step.source.name if step.source else None,
        **step.estimate,
    }
