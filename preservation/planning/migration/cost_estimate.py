"""A rehearsal's totals: what to buy, how long it takes, what it costs, and what to beware of."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from preservation.catalogue.models import Inventory, Site
from preservation.planning.migration.dry_run import DryRun
from preservation.planning.migration.figures import Figures
from preservation.storage.backends import backend_of
from preservation.storage.ledger.blank_stock import blanks_at
from preservation.storage.ledger.generations import drives_writing
from preservation.tape.generations import Generation
from preservation.units import HOUR, counted, format_size

_SUMMED = ("bytes", "cartridges_in", "cartridges_out", "mounts", "drive_hours")


@dataclass(frozen=True)
class CostEstimator:
    site: Site
    medium: Generation
    drive: Generation  # that writes the medium
    drives: int
    figures: Figures

    def estimate(self, rehearsal: DryRun) -> dict[str, Any]:
        steps = rehearsal.steps
        each = [step.estimate() for step in steps]
        totals = {name: sum(estimate[name] for estimate in each) for name in _SUMMED}
        needed, blanks = min(self.drives, rehearsal.widest_write), totals["cartridges_out"]
        retired = (step.move.cartridges for step in steps if not step.move.obstacles)
        in_slots = sum(not (old.missing or old.shelf) for some in retired for old in some)
        hours = sum(step.effort.elapsed_seconds for step in steps) / HOUR
        totals |= {
            "packages": len({version.package_id for step in steps for version in step.versions}),
            "blanks_to_buy": max(0, blanks - blanks_at(self.site, self.medium).count()),
            "drives_needed": needed,
            "drives_to_buy": max(0, needed - len(drives_writing(self.site, self.medium))),
            "slots_freed": in_slots - blanks,
            "days": hours / self.figures["hours_a_day"],
        }
        totals["cost"] = self._cost(totals)
        return totals | {
            "warnings": list(dict.fromkeys(self._warnings(rehearsal, totals))),
            "assumptions": list(self._assumptions() if steps else self._reasons_to_stay()),
        }

    def _cost(self, totals: dict[str, Any]) -> dict[str, Any]:
        bill = {
            "cartridges": (totals["blanks_to_buy"], f"{self.medium.name}.cartridge_price"),
            "drives": (totals["drives_to_buy"], f"{self.drive.name}.drive_price"),
            "drive_time": (totals["drive_hours"], "drive_hour_price"),
            "slots_saved_a_year": (totals["slots_freed"], "slot_year_price"),
        }
        sums = {item: round(n * self.figures[price], 2) for item, (n, price) in bill.items()}
        used = [price for amount, price in bill.values() if amount]
        return sums | {
            "total": round(sums["cartridges"] + sums["drives"] + sums["drive_time"], 2),
            "currency": self.figures.currency,
            "placeholders": [price for price in used if self.figures.is_placeholder(price)],
        }

    def _warnings(self, rehearsal: DryRun, totals: dict[str, Any]) -> Iterator[str]:
        for number, step in enumerate(rehearsal.steps, start=1):
            for obstacle in step.move.obstacles:
                yield f"The cartridges of step {number} cannot be retired: {obstacle}."
            if step.versions and not step.source:
                yield f"No site has a sound copy of what step {number} moves."
        for site in (self.site, *filter(None, (step.source for step in rehearsal.steps))):
            if site.offline_since:
                yield f"The site {site} is offline, and the plan cannot run without it."
        inventory = Inventory.objects.filter(site=self.site).first()
        short = totals["blanks_to_buy"] - inventory.free_slots if inventory else 0
        if short > 0 and not backend_of(self.site).adds_slots:
            yield (
                f"The library is {counted(short, 'slot')} short for the new cartridges. "
                "Take the retired ones out as the steps end."
            )
        if placeholders := totals["cost"]["placeholders"]:
            yield (
                f"The cost rests on placeholder prices ({', '.join(placeholders)}). "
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

    def _reasons_to_stay(self) -> Iterator[str]:
        yield (
            "A cartridge in use must move if it is failing or missing, "
            f"unreadable by {self.drive.name} drives, {self.figures['service_years']:g} years old, "
            f"or under {self.figures['sparse_below']:.0%} live."
        )
