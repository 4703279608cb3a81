"""Adds up a dry run: what to buy, how long it takes, what it costs, and what to beware of."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

from preservation.catalogue.models import Inventory, Site
from preservation.planning.migration.dry_run import DryRun, DryRunStep, work_of
from preservation.planning.migration.figures import Figures
from preservation.planning.migration.results import MigrationCost, PlanEstimate
from preservation.results import Data, as_data
from preservation.storage.backends import backend_of
from preservation.storage.ledger.blank_stock import blanks_at
from preservation.storage.ledger.generations import drives_writing
from preservation.tape.generations import Generation
from preservation.units import HOUR, counted, format_percent, format_size


@dataclass(frozen=True)
class CostEstimator:
    """Prices a dry run with the archive's figures."""

    site: Site
    medium: Generation
    drive: Generation  # that writes the medium
    drives: int
    figures: Figures

    def estimate(self, rehearsal: DryRun) -> Data:
        """Return the dry run's `PlanEstimate`, as the plan's row stores it."""
        steps, work = rehearsal.steps, work_of(rehearsal.steps)
        drives_needed = min(self.drives, rehearsal.widest_write)
        drives_to_buy = max(0, drives_needed - len(drives_writing(self.site, self.medium)))
        blanks_to_buy = max(0, work.cartridges_out - blanks_at(self.site, self.medium).count())
        retired = (step.move.cartridges for step in steps if not step.move.obstacles)
        in_slots = sum(not (old.missing or old.shelf) for some in retired for old in some)
        slots_freed = in_slots - work.cartridges_out
        hours = sum(step.effort.elapsed_seconds for step in steps) / HOUR
        cost = self._cost(blanks_to_buy, drives_to_buy, work.drive_hours, slots_freed)
        estimate = PlanEstimate(
            **vars(work),
            blanks_to_buy=blanks_to_buy,
            drives_needed=drives_needed,
            drives_to_buy=drives_to_buy,
            slots_freed=slots_freed,
            days=hours / self.figures["hours_a_day"],
            cost=cost,
            warnings=list(dict.fromkeys(self._warnings(steps, blanks_to_buy, cost))),
            assumptions=list(self._assumptions()) if steps else [self._what_would_move()],
        )
        return cast(Data, as_data(estimate))

    def _cost(self, blanks: int, drives: int, drive_hours: float, slots: int) -> MigrationCost:
        bill = {
            "cartridges": (blanks, f"{self.medium.name}.cartridge_price"),
            "drives": (drives, f"{self.drive.name}.drive_price"),
            "drive_time": (drive_hours, "drive_hour_price"),
            "slots_saved_a_year": (slots, "slot_year_price"),
        }
        sums = {item: round(n * self.figures[price], 2) for item, (n, price) in bill.items()}
        used = [price for amount, price in bill.values() if amount]
        return MigrationCost(
            **sums,
            total=round(sums["cartridges"] + sums["drives"] + sums["drive_time"], 2),
            currency=self.figures.currency,
            placeholders=[price for price in used if self.figures.is_placeholder(price)],
        )

    def _warnings(self, steps: list[DryRunStep], to_buy: int, cost: MigrationCost) -> Iterator[str]:
        for number, step in enumerate(steps, start=1):
            for obstacle in step.move.obstacles:
                yield f"The cartridges of step {number} cannot be retired: {obstacle}."
            if step.versions and not step.source:
                yield f"No site has a sound copy of what step {number} moves."
        for site in (self.site, *filter(None, (step.source for step in steps))):
            if site.offline_since:
                yield f"The site {site} is offline, and the plan cannot run without it."
        inventory = Inventory.objects.filter(site=self.site).first()
        short = to_buy - inventory.free_slots if inventory else 0
        backend = backend_of(self.site)
        if short > 0 and backend.has_robot and not backend.adds_slots:
            yield (
                f"The library is {counted(short, 'slot')} short for the new cartridges. "
                "Take the retired ones out as the steps end."
            )
        if cost.placeholders:
            yield (
                f"The cost rests on placeholder prices ({', '.join(cost.placeholders)}). "
                "Put in your own with `strongroom plan figures`, and make the plan again."
            )

    def _assumptions(self) -> Iterator[str]:
        figures, medium, backend = self.figures, self.medium, backend_of(self.site)
        size = f"{medium.terabytes:g} TB"
        if backend.knows_capacity:
            size = format_size(backend.blank_size(medium))
        yield (
            f"A new {backend.cartridge_noun} holds {size}, uncompressed, "
            f"and streams at {medium.megabytes_a_second:g} MB/s."
        )
        yield (
            f"A mount takes {figures['mount_seconds']:g} s, and the migration has the drives for "
            f"{figures['hours_a_day']:g} hours a day. The spool keeps up with them."
        )
        yield "Each package is read once, written, and read back. Damage not yet found adds mounts."
        yield "Blanks and drives that the site has cost nothing. The old drives stay to the end."

    def _what_would_move(self) -> str:
        return (
            "A cartridge in use must move if it is failing or missing, "
            f"unreadable by {self.drive.name} drives, {self.figures['service_years']:g} years old, "
            f"or under {format_percent(self.figures['sparse_below'])} live."
        )
