"""The what-if that forecasts when each site runs out of blanks and of slots."""

from collections.abc import Iterator

from preservation.forecast.capacity import YEAR, Capacity, SiteCapacity, parse_rate
from preservation.planning.what_ifs import declaration


def _answer(rate: float | None, window: int) -> Capacity:
    from preservation.planning.capacity.outlook import forecast

    return forecast(rate, window).result()


_COLUMNS: declaration.Columns[SiteCapacity] = {
    "Site": lambda site: site.site,
    "Blanks": lambda site: f"{site.blanks:,}",
    "Needed in a year": lambda site: f"{site.needed_in_a_year:,}",
    "Out of blanks": lambda site: site.out_of_blanks_on,
    "Free slots": lambda site: None if site.free_slots is None else f"{site.free_slots:,}",
    "Out of slots": lambda site: site.out_of_slots_on,
    "Drives": lambda site: f"{site.drives:,}",
    "Drives needed": lambda site: f"{site.drives_needed:,}",
}


def _notes(found: Capacity, given: declaration.Inputs) -> Iterator[declaration.Paragraph]:
    yield from ("", *(site.sentence for site in found.sites))
    yield from (*(site.drive_sentence for site in found.sites), found.basis, "")
    yield from ((assumption, "dim") for assumption in found.assumptions)


CAPACITY = declaration.WhatIf(
    name="capacity",
    title="Capacity",
    question="When does each site run out of blanks, slots and drives?",
    summary="When each site runs out of blanks and of slots, and the drives that it needs.",
    inputs={
        "rate": declaration.Input(
            parse_rate,
            "Suppose this growth",
            "Of the whole archive, like 500GB/day, 20TB/month or 1PB/year.",
            metavar="SIZE/PERIOD",
        ),
        "window": declaration.Input(
            int, "Days of past growth to go by", default=YEAR, metavar="DAYS"
        ),
    },
    answer=_answer,
    result=Capacity,
    table=lambda found, given: declaration.Table.of(found.sites, _COLUMNS),
    notes=_notes,
    needs_archive=lambda given: True,
)
