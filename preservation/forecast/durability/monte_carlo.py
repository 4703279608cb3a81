"""Simulates lives of an archive event by event, and counts the losses, to check the Markov model.

It takes only the scenario from the model: no state, rate or formula. Each cartridge belongs to its
batch, and draws the moment at which it will fail.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count
from random import Random
from typing import Any

from preservation.forecast.durability.scenario import DurabilityScenario, ModelledCopy


def count_losses(scenario: DurabilityScenario, interval: float, lives: int, seed: int) -> int:
    """Return the number of simulated lives in which any part of the holdings was lost."""
    random = Random(seed)
    return sum(_Life(scenario, interval, random).ends_in_loss() for _ in range(lives))


@dataclass
class _Set:
    copy: ModelledCopy
    failed: set[int] = field(default_factory=set)
    repair: object = None  # identifies the rebuild that is under way


class _Life:
    def __init__(self, scenario: DurabilityScenario, interval: float, random: Random) -> None:
        self.scenario, self.hazards, self.random = scenario, scenario.hazards, random
        self.interval = interval
        self.now = 0.0
        self.order = count()

    def ends_in_loss(self) -> bool:
        bought = -self.scenario.age if self.scenario.age < self.interval else 0
        while self.now < self.scenario.horizon:
            self.start_afresh(bought, min(bought + self.interval, self.scenario.horizon))
            while self.events:
                self.now, _, event, details = heappop(self.events)
                event(*details)
                if any(not any(map(self.is_readable, part)) for part in self.parts):
                    return True
            bought = self.now = self.until
        return False

    def is_readable(self, held: _Set) -> bool:
        is_destroyed = held.copy.site in self.destroyed_sites
        return not is_destroyed and len(held.failed) <= held.copy.scheme.parity

    def start_afresh(self, bought: float, until: float) -> None:
        """Begin a period, today or after a migration, with every cartridge sound and just read."""
        self.bought, self.began, self.until = bought, self.now, until
        self.events: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self.destroyed_sites: set[str] = set()
        self.parts = [list(map(_Set, self.scenario.copies)) for _ in range(self.scenario.parts)]
        self.sets = [held for part in self.parts for held in part]
        self.tapes: dict[tuple[int, int], object] = {}
        for held in self.sets:
            for slot in range(held.copy.scheme.width):
                self.put_in(held, slot)
        for site in self.scenario.sites:
            self.by_chance(self.hazards.disaster, self.destroy, site)
        for batch in sorted({name for copy in self.scenario.copies for name in copy.batches}):
            self.by_chance(self.hazards.batch, self.spoil, batch)

    def at(self, time: float, event: Callable[..., None], *details: Any) -> None:
        if time < self.until:
            heappush(self.events, (time, next(self.order), event, details))

    def by_chance(self, rate: float, event: Callable[..., None], *details: Any) -> None:
        if rate:
            self.at(self.now + self.random.expovariate(rate), event, *details)

    def put_in(self, held: _Set, slot: int) -> None:
        """Put in a sound cartridge as old as the rest, by drawing lives until one lasts so long."""
        tape = self.tapes[id(held), slot] = object()
        held.failed.discard(slot)
        self.by_chance(self.hazards.cartridge, self.fail, held, slot, tape)
        worn_out = -float("inf")
        while worn_out <= self.now:
            life = self.random.weibullvariate(self.hazards.life, self.hazards.steepness)
            worn_out = self.bought + life
        self.at(worn_out, self.fail, held, slot, tape)

    def fail(self, held: _Set, slot: int, tape: object) -> None:
        if tape is not self.tapes[id(held), slot]:
            return  # it was replaced before its time came
        held.failed.add(slot)
        audit = self.began
        while audit <= self.now:
            audit += held.copy.audit_interval
        self.at(audit, self.audit, held)

    def audit(self, held: _Set) -> None:
        if held.failed and not held.repair:
            held.repair = object()
            self.by_chance(1 / self.scenario.rebuild, self.rebuild_set, held, held.repair)

    def rebuild_set(self, held: _Set, repair: object) -> None:
        if repair is held.repair:
            held.repair = None
            for slot in sorted(held.failed):
                self.put_in(held, slot)

    def spoil(self, batch: str) -> None:
        for held in self.sets:
            for slot, name in enumerate(held.copy.batches):
                if name == batch and self.random.random() < self.scenario.batch_share:
                    self.fail(held, slot, self.tapes[id(held), slot])
        self.by_chance(self.hazards.batch, self.spoil, batch)

    def destroy(self, site: str) -> None:
        self.destroyed_sites.add(site)
        self.by_chance(1 / self.scenario.site_rebuild, self.reopen, site)

    def reopen(self, site: str) -> None:
        self.destroyed_sites.remove(site)
        for held in self.sets:
            if held.copy.site == site:
                self.rebuild_set(held, held.repair)
        self.by_chance(self.hazards.disaster, self.destroy, site)
