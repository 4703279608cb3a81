"""Making a plan as a job: its rehearsal goes through every package that moves."""

from typing import Any

from preservation.catalogue.models import Job, MigrationPlan, User
from preservation.jobs.queue import submit
from preservation.jobs.registry import handles
from preservation.jobs.run import Run
from preservation.planning.migration.proposing import propose, require_plannable
from preservation.planning.migration.summaries import headline
from preservation.storage.ledger.lookups import site_named
from preservation.storage.ledger.purchase_batches import batch_named

JOB = "plan migration"


def ask_for_plan(owner: User, **question: Any) -> Job:
    """A mistake in the question is told at once."""
    require_plannable(**_looked_up(**question))
    return submit(JOB, owner=owner, **question)


@handles(JOB)
def make_plan(run: Run, **question: Any) -> dict[str, Any]:
    """The plan takes the job's id, so that a second attempt makes no second plan."""
    run.step("Rehearsing the migration")
    plan = MigrationPlan.objects.filter(pk=run.job.pk).first() or propose(
        **_looked_up(**question), agent=run.agent, id=run.job.pk
    )
    return {"plan": str(plan.id), "headline": headline(plan)}


def _looked_up(site: str, batch: str = "", **others: Any) -> dict[str, Any]:
    return {"site": site_named(site), "batch": batch_named(batch) if batch else None, **others}
