"""The interface through which the rest of storage writes a layout."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from uuid import UUID

from django.db.models import QuerySet

from preservation.catalogue.models import Copy, Family, Package, Site, Target, Version
from preservation.config.current import options
from preservation.jobs.run import Run
from preservation.parity.scheme import Scheme
from preservation.storage.writing import containers
from preservation.storage.writing.items import WriteItem, split_by_size


class LayoutWriter:
    """Writes data and parity together, across all the cartridges of a set.

    A layout that writes its parity later overrides the methods. Those from `is_pending` on have
    nothing to do here, and `deferred_parity.py` calls them for every layout. Whoever passes a `Run`
    has the site to itself, except that `write` may run for several families at once.
    """

    def scheme(self, target: Target) -> Scheme:
        """Return the scheme of the groups in which a container is first written."""
        return target.scheme

    def containers(
        self, family: Family, target: Target, versions: Sequence[Version]
    ) -> Iterable[list[Version]]:
        """Divide the versions into containers."""
        return split_by_size(versions, options().tape.container_size)

    def write(self, run: Run, family: Family, target: Target, items: Sequence[WriteItem]) -> None:
        """Write containers, and record what the drives have synced."""
        containers.write_across(run, family, target, items)

    def write_histories(
        self, run: Run, family: Family, target: Target, items: Sequence[WriteItem]
    ) -> None:
        """Write index records that follow no container."""
        containers.write_across(run, family, target, items)

    def is_pending(self, site: Site) -> bool:
        """Return whether any data at the site waits for parity, or for its read-back."""
        return False

    def is_due(self, site: Site) -> bool:
        """Return whether any parity should be written or read back now, without a flush."""
        return False

    def is_due_anywhere(self) -> bool:
        """Return whether any new data is due its parity. Quick enough for every scheduler tick."""
        return False

    def due_by(self, site: Site) -> datetime | None:
        """Return the time by which all parity that the site awaits is due, if it awaits any."""
        return None

    def curable_copies(self, site: Site) -> QuerySet[Copy]:
        """Return the damaged copies that new parity should cure, without writing them again."""
        return Copy.objects.none()

    def resume(self, run: Run, site: Site) -> None:
        """Finish or undo whatever a killed job left half done."""

    def close_full_groups(self, run: Run, site: Site) -> None:
        """Write the parity of full groups, so that a long job does not fill the spool with it."""

    def catch_up(self, run: Run, site: Site, *, close_all: bool, renewed: set[UUID]) -> bool:
        """Write and read back the parity that is due. Returns whether a copy may now be lacking.

        `renewed` collects the groups that this job has given new parity, so none gets it twice.
        """
        return False

    def clear_spool(self, site: Site) -> None:
        """Remove from the spool any gathered parity that is no longer wanted."""

    def forget(self, package: Package) -> None:
        """Remove from the spool any gathered parity from which a deleted package could be read."""
