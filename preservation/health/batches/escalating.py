"""What follows when a batch is found to be degraded."""

from django.db.models import QuerySet
from django.utils import timezone

from preservation.catalogue.models import Batch, MigrationPlan, PlanState, Site
from preservation.errors import Rejected
from preservation.health.batches.drawing import in_use


def condemn(batch: Batch, reason: str) -> None:
    """An alert opens, its blanks are taken last, and a migration is to be proposed."""
    Batch.objects.filter(pk=batch.pk, degraded_at=None).update(
        degraded_at=timezone.now(), degradation=reason, awaits_proposal=True
    )


def trust(batch: Batch) -> None:
    """A person has found that the batch was not at fault. A later sample may condemn it again."""
    degraded = Batch.objects.filter(pk=batch.pk).exclude(degraded_at=None)
    if not degraded.update(
        degraded_at=None, degradation="", awaits_proposal=False, trusted_at=timezone.now()
    ):
        raise Rejected(f"The batch {batch} is not marked as degraded.")
    batch.refresh_from_db()


def open_plans(batch: Batch) -> QuerySet[MigrationPlan]:
    return batch.migration_plans.exclude(state__in=(PlanState.CANCELLED, PlanState.DONE))


def propose_migrations(batch: Batch) -> None:
    """One for each site where the batch is in use. Nothing moves until a person approves."""
    owed = Batch.objects.filter(pk=batch.pk, awaits_proposal=True)
    if not owed.exists():
        return
    from preservation.planning.migration.proposal import propose  # seldom needed

    sites = Site.objects.filter(pk__in=in_use(batch).values("site"))
    for site in sites.exclude(pk__in=open_plans(batch).values("site")):
        propose(site, batch=batch)
    owed.update(awaits_proposal=False)
