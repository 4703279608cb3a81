"""Switches a site to a plan's generation and layout, before anything moves."""

from django.db import transaction
from django.db.models import Max, Q, QuerySet, Sum

from preservation.catalogue import models
from preservation.jobs.run import Run
from preservation.layouts.layout_names import parse_choice
from preservation.planning.migration.results import MigrationReason, WorkEstimate
from preservation.planning.migration.selection import ReasonKind
from preservation.storage.ledger import cartridge_states
from preservation.storage.ledger.cartridge_states import IN_USE
from preservation.storage.ledger.damage import copies_on
from preservation.storage.ledger.generations import of_generation
from preservation.storage.ledger.package_states import live_copies
from preservation.storage.policy.policies import change_layout
from preservation.storage.writing.sets import close_set
from preservation.tape.generations import drive_for, generation_named, generations

_BEGUN_LATE = MigrationReason(ReasonKind.REQUEST, "It was begun after the plan was made.")


@transaction.atomic
def switch_site(run: Run, plan: models.MigrationPlan) -> None:
    """Switch the site, and close the cartridges that are to be emptied. It is safe to repeat."""
    run.confirm()
    site = plan.site
    site.generation = plan.generation
    models.Site.objects.filter(pk=site.pk).update(generation=plan.generation)
    if plan.layout:
        change_layout(site, parse_choice(plan.layout), run.agent)
    _add_late_cartridges(plan)
    ending = ~of_generation(generation_named(plan.generation)) | _of_former_targets()
    ending |= Q(migration_steps__in=plan.steps.exclude(state=models.StepState.DONE))
    cartridge_states.close(site.cartridges.filter(ending, state=models.CartridgeState.OPEN))
    for each in models.CartridgeSet.objects.filter(target__site=site, is_open=True):
        if not each.cartridges.filter(state=models.CartridgeState.OPEN).exists():
            close_set(each)


def _of_former_targets() -> Q:
    return Q(set__target__in=models.Succession.objects.values("former"), set__target__policies=None)


def _add_late_cartridges(plan: models.MigrationPlan) -> None:
    """Add to the plan the old cartridges that deposits and repairs began after it was made."""
    for whole in plan.steps.filter(set__formation=""):
        whole.cartridges.add(*whole.set.cartridges.filter(state__in=IN_USE))
    left_out = _outdated(plan).exclude(migration_steps__plan=plan)
    if left_out.filter(strips__group__sequence__lt=plan.sequence).exists():
        return  # the plan was never meant for the whole site
    for each in models.CartridgeSet.objects.filter(pk__in=left_out.values("set")):
        late = list(left_out.filter(set=each).distinct())
        step = plan.steps.filter(set=each).first()
        if step is None:
            held = live_copies().filter(pk__in=copies_on(late))
            work = WorkEstimate(
                packages=held.values("version__package").distinct().count(),
                bytes=held.aggregate(size=Sum("version__size", default=0))["size"],
                cartridges_in=len(late),
                cartridges_out=0,
                mounts=0,
                drive_hours=0,
            )
            step = plan.steps.create(
                number=plan.steps.aggregate(last=Max("number", default=0))["last"] + 1,
                set=each,
                source_id=plan.steps.values_list("source", flat=True).last(),
                reasons=[vars(_BEGUN_LATE)],
                estimate=vars(work),
            )
        step.cartridges.add(*late)


def _outdated(plan: models.MigrationPlan) -> QuerySet[models.Cartridge]:
    """Return the cartridges that the new drives cannot read, or whose layout the plan ends."""
    outdated = _of_former_targets() if plan.layout else Q(pk__in=[])
    for name in generations().keys() - drive_for(generation_named(plan.generation)).reads:
        outdated |= of_generation(generations()[name])
    return plan.site.cartridges.filter(outdated, state__in=IN_USE)
