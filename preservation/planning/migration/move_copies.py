"""Empties a plan's cartridges, by the same replication that makes every other copy.

No copy is marked as due to move. So nothing lacks a copy meanwhile, and when this stops, for
whatever reason, upkeep finds nothing to go on with.
"""

from django.db.models import QuerySet

from preservation.catalogue import models
from preservation.jobs import leases
from preservation.jobs.run import Run
from preservation.planning.migration.switch_site import switch_site
from preservation.storage.backends.libraries import take_inventory
from preservation.storage.drives.unknown_data import require_adopted
from preservation.storage.ledger.cartridge_states import IN_USE
from preservation.storage.ledger.damage import copies_on
from preservation.storage.ledger.job_names import write_lease
from preservation.storage.ledger.package_states import live_copies
from preservation.storage.ledger.placement import copies_in_strips
from preservation.storage.ledger.stale_catalogue import require_current
from preservation.storage.replication.close_findings import close_findings
from preservation.storage.replication.replicate import CopiesMissing, Relocation, Replication
from preservation.storage.retirement import emptying
from preservation.storage.writing import deferred_parity, write_leases
from preservation.storage.writing.deferred_parity import DeferredParity
from preservation.storage.writing.journal import families_journalled_on, unjournalled_on
from preservation.storage.writing.sets import NoBlankCartridge


def still_to_move(step: models.MigrationStep) -> QuerySet[models.Copy]:
    return live_copies_on(list(step.cartridges.all()), step.set)


def live_copies_on(
    cartridges: list[models.Cartridge], of: models.CartridgeSet
) -> QuerySet[models.Copy]:
    """Return the live copies on the cartridges, except any with only vertical parity there."""
    strips = models.Strip.objects.filter(cartridge__in=cartridges)
    held = copies_on(cartridges) if of.is_written_across else copies_in_strips(strips)
    return live_copies().filter(pk__in=held.values("pk"))


class Mover:
    """Moves the copies of each of a plan's steps, and retires the emptied cartridges."""

    def __init__(self, run: Run, plan: models.MigrationPlan) -> None:
        self._run = run
        self._plan = plan
        self._site = plan.site
        self._parity = DeferredParity(run, plan.site, close_all=True)
        self._problems: list[str] = []

    def carry_out(self) -> list[str]:
        """Do every step that can be done, and return the problems that stopped the others."""
        with write_leases.exclusive(self._run, self._site):
            deferred_parity.clear_spool(self._site)
            take_inventory(self._site)
            require_adopted(self._run, self._site)
            self._close_groups()
            switch_site(self._run, self._plan)
            for step in self._steps_left():
                self._plan.steps.filter(pk=step.pk).update(state=models.StepState.MOVING)
                self._move(step)
                self._retire(step)
            self._rewrite_shared_parity()
            close_findings(self._site)
        return self._problems + [self._obstacle(step) for step in self._steps_left()]

    def _steps_left(self) -> list[models.MigrationStep]:
        steps = self._plan.steps.exclude(state=models.StepState.DONE)
        return list(steps.select_related("set__target__site", "source"))

    def _close_groups(self) -> None:
        """Close open groups before the switch, so that old data gets parity on old cartridges."""
        if deferred_parity.is_pending(self._site):
            self._parity.resume()
            try:
                self._parity.catch_up()
            except NoBlankCartridge:
                switch_site(self._run, self._plan)
                self._parity.catch_up()

    def _move(self, step: models.MigrationStep) -> None:
        copies = still_to_move(step)
        relocation = Relocation(copies, step.source, between_shares=self._let_others_write)
        work = [
            Replication(self._run, family, target, relocation=relocation)
            for family in models.Family.objects.filter(pk__in=copies.values("container__family"))
            for target in family.policy.targets.filter(site=self._site).select_related("site")
        ]
        while True:  # a copy that fails its read-back, once it has parity, needs another
            problems = []
            for replication in work:
                try:
                    replication.carry_out(spared=models.Copy.objects.none())
                except CopiesMissing as problem:
                    problems.append(str(problem))
            if not self._parity.catch_up():
                self._problems += problems
                return

    def _retire(self, step: models.MigrationStep) -> None:
        require_current("Retiring cartridges")
        emptying.retire_unneeded(self._run, list(_in_use(step)), families_journalled_on(step.set))
        if not _in_use(step).exists():
            self._plan.steps.filter(pk=step.pk).update(state=models.StepState.DONE)

    def _rewrite_shared_parity(self) -> None:
        """Give the vertical data that stays new parity, without the cartridges that leave."""
        emptied = [
            step
            for step in self._steps_left()
            if not (step.set.is_written_across or still_to_move(step).exists())
        ]
        unmarked = [each.pk for step in emptied for each in _in_use(step).filter(leaving="")]
        going = models.Cartridge.objects.filter(pk__in=unmarked)
        going.update(leaving=models.CartridgeState.RETIRED)
        try:
            if emptied:
                self._parity.catch_up()
        finally:
            going.update(leaving="")
        for step in emptied:
            self._retire(step)

    def _let_others_write(self) -> None:
        """Let other jobs write. A migration can take weeks, and deposits must reach tape."""
        leases.release(self._run, [write_lease(self._site)])
        for _ in range(2):  # so that whoever waits looks at least once
            leases.pause(self._run)
        write_leases.wait_for_exclusive(self._run, self._site)

    def _obstacle(self, step: models.MigrationStep) -> str:
        left = list(_in_use(step))
        why = next(filter(None, map(emptying.obstacle_to_leaving, left)), "")
        if not (why or still_to_move(step).exists()) and unjournalled_on(step.set).exists():
            why = "the histories on them could not be written elsewhere and read back"
        return f"{', '.join(map(str, left))} cannot be retired: {why or 'a copy still needs it'}."


def _in_use(step: models.MigrationStep) -> QuerySet[models.Cartridge]:
    in_use = models.Cartridge.objects.filter(migration_steps=step, state__in=IN_USE)
    return in_use.select_related("site", "set__target__site")
