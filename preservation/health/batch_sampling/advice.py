"""Says whether a batch needs a person to act, and how."""

from preservation.catalogue.models import Batch, Condition, PlanState, SampleResult
from preservation.health.batch_sampling.draws import in_use, missing_from
from preservation.health.batch_sampling.outcomes import open_plans

Advice = tuple[bool, str]  # whether to act, and the sentences that say so

_NONE = "No action is needed."
_IF_SOUND = "If the batch was not at fault, press “It was not at fault” on its page."


def advise(batch: Batch, condition: Condition) -> Advice:
    if batch.degraded_at:
        return advise_on_degraded(batch)
    latest = batch.samples.first()
    result = latest and latest.result
    if missing_from(batch, latest):
        return True, "Look for what is missing, put it back, and press “Take inventory”."
    if not in_use(batch).exists():
        return False, f"{_NONE} No copy depends on this batch."
    if condition == Condition.BAD:
        return True, "Press “Audit in full”, to learn how much of the batch is affected."
    if result == SampleResult.UNFINISHED:
        return False, f"{_NONE} The sample goes on by itself, and an alert opens if it cannot."
    if result == SampleResult.DAMAGED:
        return False, (
            f"{_NONE} So few faults do not show that the batch is bad. To be sure, press "
            "“Audit in full”."
        )
    return False, f"{_NONE} The batch is sampled on its schedule."


def advise_on_degraded(batch: Batch) -> Advice:
    """Advise on a degraded batch, by how far the migrations off it have got."""
    if not in_use(batch).exists():
        return False, (
            "No copy depends on this batch any more, so nothing has to move. Its blank "
            "cartridges are used last; replace them when you can."
        )
    states = set(open_plans(batch).values_list("state", flat=True))
    if PlanState.PROPOSED in states:
        return True, (
            "Move what it still holds: add blanks from another batch, then open the proposed "
            f"migration and press “Approve and start”. {_IF_SOUND}"
        )
    if states & {PlanState.PAUSED, PlanState.STALLED}:
        return True, "The migration off this batch has stopped. Open it, and press “Resume”."
    if states:
        return False, f"{_NONE} A migration is moving what it still holds."
    if batch.awaits_proposal:
        return False, "No action is needed yet. A migration is proposed after its full audit."
    return True, (
        "Copies still depend on it, and no migration is open. Add blanks from another batch, "
        f"and plan a media migration. {_IF_SOUND}"
    )
