"""Keeps bags as files in this host's spool. A bag's name is its version's, such as `ID.v1`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from preservation.catalogue.models import Version
from preservation.jobs import spool_mount
from preservation.jobs.run import Run
from preservation.storage.spool import markers
from preservation.storage.spool.space import folder
from preservation.syncing import sync


@dataclass(frozen=True)
class PreparedBag:
    """A packed bag that one quick step, under the catalogue's lock, will leave in the spool."""

    name: str
    put: Callable[[], None]


def file_of(name: str) -> Path:
    return _packages() / f"{name}.tar"


def _packages() -> Path:
    """Return the bags' folder. While the spool is offline, finding nothing there proves nothing."""
    return spool_mount.working_root() / "packages"


class OnDisk:
    """The spool's bags on this host's disk."""

    place = ""  # for `Version.bucket`

    def names(self, beginning: str = "") -> set[str]:
        return {path.stem for path in _packages().glob(f"{beginning}*.tar")}

    def stamp(self, name: str) -> str | None:
        """Return a value that changes when the bag is replaced, or None if there is no such bag."""
        try:
            return str(file_of(name).stat().st_ino)
        except FileNotFoundError:
            return None

    def address(self, name: str) -> str:
        return str(file_of(name))

    def is_at_hand(self, version: Version) -> bool:
        """Return whether the bag can be written to tape without taking more of this host's disk."""
        return version.in_spool

    def open(self, name: str) -> BinaryIO | None:
        try:
            return file_of(name).open("rb")
        except FileNotFoundError:
            return None

    @contextmanager
    def pinned(self, run: Run, name: str) -> Iterator[Path | None]:
        """Yield a hard link to the bag, so that a deletion cannot cut its reading short."""
        pin = run.scratch / f"{name}.pinned"
        try:
            pin.hardlink_to(file_of(name))
        except OSError:  # it is gone, or this disk has no hard links
            yield file_of(name) if file_of(name).exists() else None
            return
        try:
            yield pin
        finally:
            pin.unlink(missing_ok=True)

    def prepare(self, run: Run, name: str, packed: Path) -> PreparedBag:
        def put() -> None:
            if self.stamp(name):
                markers.require_marked(name)
            markers.mark(name, markers.PROVISIONAL)
            packed.replace(folder("packages") / f"{name}.tar")
            sync(folder("packages"))

        sync(packed)
        return PreparedBag(name, put)

    def remove(self, name: str) -> None:
        file_of(name).unlink(missing_ok=True)
