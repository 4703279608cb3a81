"""Gets a plan its blanks and drives: a virtual library makes them, and a real one waits."""

import time

from preservation.catalogue.models import CartridgeState, MigrationPlan, Site
from preservation.config.current import options
from preservation.errors import Unfinished
from preservation.jobs import leases
from preservation.jobs.run import Run
from preservation.storage.backends import backend_of
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.ledger.blank_stock import blanks_at
from preservation.storage.ledger.cartridge_states import IN_USE
from preservation.storage.ledger.generations import SUFFIXED, drives_writing, of_generation
from preservation.storage.operator_requests import AWAITED_SUPPLIES
from preservation.tape.generations import Generation, drive_for, generation_named
from preservation.units import counted, format_duration

_LONGEST_BETWEEN_LOOKS = 60.0  # seconds; an inventory costs a library real work
_MOST_SPARES = 100


def supply_at_start(run: Run, plan: MigrationPlan) -> None:
    """Supply the plan's blanks. A real library may lack room, so it gets only the first step's."""
    steps = plan.steps.filter(pk__in=plan.steps.filter(cartridges__state__in=IN_USE).values("pk"))
    blanks = [step.estimate["cartridges_out"] for step in steps]
    all_at_once = backend_of(plan.site).makes_blanks
    supply(run, plan, sum(blanks) + _spares(plan) if all_at_once else sum(blanks[:1]))


def _spares(plan: MigrationPlan) -> int:
    """Count the blanks that the switch makes useless. Unreplaced, a deposit would find none."""
    outdated = blanks_at(plan.site).exclude(of_generation(generation_named(plan.generation)))
    return min(outdated.count(), _MOST_SPARES)


def supply(run: Run, plan: MigrationPlan, blanks: int) -> None:
    """Return when the site has that many blanks of the plan's generation, and drives for them."""
    site, medium = plan.site, generation_named(plan.generation)
    if not (backend := backend_of(site)).makes_blanks:
        _wait_for_operator(run, site, medium, blanks)
        return
    with leases.holding(run, f"stock {site}"):
        take_inventory(site)
        out_of_service = site.drives.filter(in_service=False, generation=drive_for(medium).name)
        owned = drives_writing(site, medium).count() + out_of_service.count()
        if (short := max(1, plan.estimate["drives_needed"]) - owned) > 0:
            backend.add_drives(short, medium)
        if (short := blanks - blanks_at(site, medium).count()) > 0:
            backend.add_blanks(short, generation=medium)


def _wait_for_operator(run: Run, site: Site, medium: Generation, blanks: int) -> None:
    began, patience = time.monotonic(), options().tape.operator_wait
    try:
        while missing := _missing_supplies(site, medium, blanks):
            if (waited := time.monotonic() - began) > patience.total_seconds():
                raise Unfinished(
                    f"The plan waited {format_duration(patience)} for the operator. "
                    + " ".join(missing)
                )
            run.job.progress[AWAITED_SUPPLIES] = missing
            run.step(f"Waiting for the operator at {site}")
            next_look = time.monotonic() + min(waited / 10, _LONGEST_BETWEEN_LOOKS)
            leases.pause(run)
            while time.monotonic() < next_look:
                leases.pause(run)
    finally:
        run.job.progress.pop(AWAITED_SUPPLIES, None)


def _missing_supplies(site: Site, medium: Generation, blanks: int) -> list[str]:
    site.refresh_from_db()  # a drive may have been connected
    take_inventory(site)
    missing = []
    if not drives_writing(site, medium).exists():
        missing.append(
            f"Give {site} a drive that writes {medium.name}: see `strongroom library add`."
        )
    if (short := blanks - blanks_at(site, medium).count()) > 0:
        cartridges = counted(short, f"blank {medium.name} cartridge")
        missing.append(f"At {site}, add {cartridges} {backend_of(site).how_to_add_blanks()}.")
        if site.cartridges.filter(state=CartridgeState.BLANK, generation="").exclude(SUFFIXED):
            missing.append(
                f"Some blanks' barcodes name no generation. `strongroom library label {site}` "
                "has a drive find it out."
            )
    return missing
