"""Makes a plan: selects what moves, does a dry run, and prices it. No cartridge is mounted."""

from collections.abc import Collection
from contextlib import suppress
from uuid import UUID, uuid4

from django.db import transaction

from preservation.catalogue import events
from preservation.catalogue.models import Batch, Cartridge, Job, MigrationPlan, Site
from preservation.catalogue.models.sequences import highest_in, next_sequence
from preservation.errors import Rejected, WrongUsage
from preservation.layouts.layout_names import parse_choice, spell
from preservation.planning.migration.cost_estimate import CostEstimator
from preservation.planning.migration.dry_run import DryRun
from preservation.planning.migration.figures import Figures
from preservation.planning.migration.selection import MoveSelector
from preservation.results import as_data
from preservation.storage.backends import backend_of
from preservation.storage.backends.libraries import SiteOffline, take_inventory
from preservation.storage.backends.virtual import MOST_DRIVES
from preservation.storage.ledger.cartridge_states import IN_USE
from preservation.storage.ledger.generations import drives_writing, usual_generation
from preservation.storage.ledger.lookups import cartridges_named
from preservation.tape.generations import Generation, drive_for, generation_named


def propose(
    site: Site,
    generation: str | None = None,
    *,
    cartridges: Collection[str] = (),
    batch: Batch | None = None,
    everything: bool = False,
    layout: str = "",
    drives: int | None = None,
    agent: str = events.SOFTWARE,
    id: UUID | None = None,
) -> MigrationPlan:
    """Save a plan for all that has a reason to move, or `everything`, a `batch` or `cartridges`."""
    require_plannable(site, generation, cartridges, batch, everything, layout, drives)
    choice, figures = parse_choice(layout) if layout else None, Figures()
    medium = figures.medium(generation_named(generation) if generation else usual_generation(site))
    _take_quick_inventories()
    site.refresh_from_db()
    drive, drives = drive_for(medium), drives or _usual_drives(site, medium)

    named = _named(site, cartridges, batch)
    moves = MoveSelector(site, drive, choice, figures).moves(named, everything=everything)
    dry_run = DryRun(site, moves, medium=medium, layout=choice, drives=drives, figures=figures)
    plan = MigrationPlan(
        id=id or uuid4(),
        site=site,
        generation=medium.name,
        layout=spell(choice) if choice else "",
        drives=drives,
        batch=batch,
        estimate=CostEstimator(site, medium, drive, drives, figures).estimate(dry_run),
        created_by=agent,
    )
    with transaction.atomic():
        # `control.py` compares this number with those of other plans' jobs.
        plan.sequence = next_sequence(after=highest_in(Job))
        plan.save()
        for number, step in enumerate(dry_run.steps, start=1):
            plan.steps.create(
                number=number,
                set=step.move.set,
                reasons=as_data(step.move.reasons),
                source=step.source,
                estimate=step.estimate(),
            ).cartridges.set(step.move.cartridges)
    return plan


def require_plannable(
    site: Site,
    generation: str | None = None,
    cartridges: Collection[str] = (),
    batch: Batch | None = None,
    everything: bool = False,
    layout: str = "",
    drives: int | None = None,
) -> None:
    if sum(map(bool, (everything, batch, cartridges))) > 1:
        raise WrongUsage("Move everything, a batch, or some cartridges: choose one of the three.")
    if layout and (batch or cartridges):
        raise WrongUsage("A new layout is for the whole site, not for a batch or some cartridges.")
    if drives is not None and not 1 <= drives <= MOST_DRIVES:
        raise WrongUsage(f"A plan can have from 1 to {MOST_DRIVES} drives, not {drives}.")
    if generation:
        generation_named(generation)
    if layout:
        parse_choice(layout)
    _named(site, cartridges, batch)


def _take_quick_inventories() -> None:
    """Take an inventory wherever that is quick. A real library's latest one has to do."""
    for site in Site.objects.all():
        if backend_of(site).is_quick_to_probe:
            with suppress(SiteOffline):
                take_inventory(site)


def _usual_drives(site: Site, medium: Generation) -> int:
    """Count the drives that write the new cartridges, or else all that are in service."""
    return len(drives_writing(site, medium)) or site.drives.filter(in_service=True).count() or 1


def _named(site: Site, barcodes: Collection[str], batch: Batch | None) -> list[Cartridge] | None:
    if batch:
        return list(batch.cartridges.filter(site=site))
    for cartridge in (named := cartridges_named(barcodes)):
        if cartridge.site != site:
            raise WrongUsage(f"{cartridge} is at {cartridge.site}, not at {site}.")
        if cartridge.state not in IN_USE:
            raise Rejected(f"{cartridge} is {cartridge.state}, so it has nothing to move.")
    return named or None
