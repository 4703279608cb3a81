"""Finds the part at fault when a load or an unload fails, and goes on without it.

Changers and drives give the same answer for a bad cartridge and a bad drive, so trials decide.
"""

import logging
import random
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from preservation.catalogue.models import Site
from preservation.jobs.run import Run
from preservation.storage.drives.drive_faults import take_out_of_service
from preservation.storage.drives.grants import Grant
from preservation.storage.ledger import cartridge_states
from preservation.storage.ledger.generations import surely_fits
from preservation.tape import errors
from preservation.tape.devices import TapeDrive
from preservation.tape.held_drives import HeldDrives, MoveFailures

log = logging.getLogger(__name__)

MOST_TRIAL_LOADS = 3  # of other cartridges, before a drive is taken to load none
MOST_LAST_TRIAL_LOADS = 10  # in the last drive, before the site is taken to be offline
MOST_SOUND_DRIVES = 2  # that a cartridge is tried in: a broken one can damage a drive
MOST_REFUSALS = 5  # as incompatible, by one drive: a write across two generations would never end


class SiteMoveFailures(MoveFailures):
    """Handles a job's failed loads and unloads. What it learns is kept in the job's `Obstacles`."""

    def __init__(self, run: Run, site: Site, grant: Grant, change: Callable[[], None]) -> None:
        self._site = site
        self._grant = grant
        self._change = change
        self._obstacles = run.obstacles[site.pk]
        self._seed = str(run.job.pk)

    def load(self, deck: HeldDrives, barcode: str, drive: TapeDrive) -> None:
        if reason := self._obstacles.given_up.get(barcode):
            raise reason.with_traceback(None)
        try:
            if failure := self._try_load(deck, barcode, drive):
                log.warning("%s", failure)
                self._handle_failed_load(deck, barcode, drive, failure)
        except (errors.Inaccessible, errors.Unloadable) as reason:
            self._obstacles.given_up[barcode] = reason
            raise
        except errors.UnloadFailed:
            pass  # it stuck halfway in, and the deck tries it where it is

    def has_given_up(self, barcode: str) -> bool:
        return barcode in self._obstacles.given_up

    def note_incompatible(self, barcode: str, drive: TapeDrive, why: str) -> None:
        """Change to a drive that has not refused the cartridge, or else give the cartridge up."""
        obstacles = self._obstacles
        refused = obstacles.incompatible.setdefault(barcode, Counter())
        refused[drive.serial] += 1
        # A drive that refused another cartridge may be the right one for this.
        for serial, code in list(obstacles.avoided.items()):
            if serial in obstacles.incompatible.get(code, ()):
                del obstacles.avoided[serial]
        untried = self._grant.serials_for(barcode) - refused.keys()
        if not untried or refused[drive.serial] >= MOST_REFUSALS:
            problem = f"is refused as incompatible by {', '.join(sorted(refused))} ({why})"
            obstacles.given_up[barcode] = errors.Inaccessible(barcode, problem)
            raise obstacles.given_up[barcode]
        for serial in refused:
            obstacles.avoided.setdefault(serial, barcode)
        self.change_drives()

    def note_stuck(self, failure: errors.UnloadFailed) -> None:
        self._grant.note_stuck(failure)

    def change_drives(self) -> None:
        self._change()

    def _try_load(
        self, deck: HeldDrives, barcode: str, drive: TapeDrive
    ) -> errors.LoadFailed | None:
        try:
            deck.load(barcode, drive)
        except errors.LoadFailed as failure:
            self._obstacles.loads[barcode] = False
            self._obstacles.not_loaded.setdefault(drive.serial, set()).add(barcode)
            return failure
        self._note_loaded(barcode, drive)
        return None

    def _handle_failed_load(
        self, deck: HeldDrives, barcode: str, drive: TapeDrive, failure: errors.LoadFailed
    ) -> None:
        """Test the drive with other cartridges, and then change drives or try once more.

        Raises Inaccessible or Unloadable to give the cartridge up, or LibraryOffline.
        """
        if _may_be_wrong_generation(barcode, drive, failure):
            self.note_incompatible(barcode, drive, failure.why)
            return
        # Each drive that did not load this cartridge, and whether it loaded another.
        tried = self._obstacles.refusals.setdefault(barcode, {})
        incompatible = self._obstacles.incompatible.get(barcode, Counter())
        untried = self._grant.serials_for(barcode) - {drive.serial, *tried, *incompatible}
        # The job is given a drive that it has tried only if there is no other.
        is_last_drive = drive.serial in tried or not untried

        is_last_chance = is_last_drive and not any(tried.values())
        most = MOST_LAST_TRIAL_LOADS if is_last_chance else MOST_TRIAL_LOADS
        tried[drive.serial] = self._loads_others(deck, barcode, drive, most)
        if tried[drive.serial] is False:
            self._obstacles.doubted[drive.serial] = f"It loads no cartridge ({failure.why})."

        sound = [serial for serial, loads_others in tried.items() if loads_others is not False]
        if not is_last_drive and len(sound) < MOST_SOUND_DRIVES:
            self._obstacles.avoided.setdefault(drive.serial, barcode)
            self.change_drives()
        elif sound or incompatible:
            self._retry_or_give_up(deck, barcode, drive, failure, sound)
        else:
            serials = ", ".join(tried)
            raise errors.LibraryOffline(
                f"no cartridge can be loaded into {serials} ({failure.why})"
            )

    def _retry_or_give_up(
        self,
        deck: HeldDrives,
        barcode: str,
        drive: TapeDrive,
        failure: errors.LoadFailed,
        sound: list[str],
    ) -> None:
        """Make the last try to load a cartridge that the `sound` drives all failed to load."""
        for serial in sound:
            if self._obstacles.avoided.get(serial) == barcode:
                del self._obstacles.avoided[serial]
        if drive.serial in sound:  # the fault may have passed, as it had for the trial
            if not (again := self._try_load(deck, barcode, drive)):
                del self._obstacles.refusals[barcode]
                return
            failure = again
        # The cartridge is blamed only if a drive that refused it has loaded another.
        if failure.by_robot or not any(self._obstacles.refusals[barcode].values()):
            raise errors.Inaccessible(barcode, f"could not be loaded ({failure.why})") from failure
        cartridge_states.mark_suspect(self._site.cartridges.filter(barcode=barcode))
        raise errors.Unloadable(barcode, failure.why) from failure

    def _loads_others(
        self, deck: HeldDrives, barcode: str, drive: TapeDrive, most: int
    ) -> bool | None:
        """Return whether the drive loads another cartridge, or None if too few can be tried."""
        failures = 0
        for other in self._trial_cartridges(deck, barcode, drive):
            with self._grant.in_its_slot(other) as is_free:
                if not is_free:
                    continue
                try:
                    with suppress(
                        errors.CartridgeMissing, errors.CartridgeUnreachable, errors.WrongDrive
                    ):
                        if not (failure := self._try_load(deck, other, drive)):
                            deck.unmount(other)
                            return True
                        failures += not _may_be_wrong_generation(other, drive, failure)
                except errors.UnloadFailed:
                    return False  # the drive neither loaded it nor gave it back
            if failures == most:
                break
        return False if failures else None

    def _trial_cartridges(self, deck: HeldDrives, barcode: str, drive: TapeDrive) -> list[str]:
        """Return the cartridges to try in a drive, those least likely to share a fault first.

        Should those fail, each job goes on with others, so that a second run can get further.
        """
        cartridges, obstacles = self._site.cartridges, self._obstacles
        batch = cartridges.filter(barcode=barcode).values_list("batch", flat=True).first()
        rows = cartridges.filter(suspect=False).values_list("barcode", "batch", "mounts")
        available = deck.present.difference([barcode], deck.mounted, deck.stuck, obstacles.refusals)
        # Blanks are taken in order of barcode, so the last are furthest from a run of bad ones.
        rank_by_load = {True: 2, None: 1, False: 0}  # by how its latest load in this job went
        ranks = {
            code: (rank_by_load[obstacles.loads.get(code)], its_batch != batch, mounts > 0, code)
            for code, its_batch, mounts in rows
            if code in available and deck.fits(drive.generation, code)
        }
        fit = sorted(ranks, key=ranks.__getitem__, reverse=True)
        best, rest = fit[:MOST_TRIAL_LOADS], fit[MOST_TRIAL_LOADS:]
        random.Random(self._seed).shuffle(rest)
        return best + sorted(rest, key=lambda code: obstacles.loads.get(code) is False)

    def _note_loaded(self, barcode: str, drive: TapeDrive) -> None:
        """Record a good load. A doubted drive that failed with this cartridge is now to blame."""
        obstacles = self._obstacles
        obstacles.loads[barcode] = True
        obstacles.not_loaded.pop(drive.serial, None)
        while obstacles.doubted:
            serial, note = obstacles.doubted.popitem()
            if barcode in obstacles.not_loaded.get(serial, ()):
                take_out_of_service(self._site, serial, note)


def _may_be_wrong_generation(barcode: str, drive: TapeDrive, failure: errors.LoadFailed) -> bool:
    return failure.incompatible and not surely_fits(drive.generation, barcode)
