"""What a kind of site can do. Other code asks these questions, and never which kind a site is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar

from django.db.models import Q, QuerySet

from preservation.catalogue.models import Cartridge, Site
from preservation.config.current import in_home
from preservation.errors import Rejected, WrongUsage
from preservation.tape.devices import Changer
from preservation.tape.generations import Generation

BACKENDS: dict[str, type["Backend"]] = {}  # by kind


class Backend(ABC):
    """Reaches one site's storage, at the address in `Site.library`. Subclassing registers it."""

    kind: ClassVar[str]  # as `Site.library` stores it
    title: ClassVar[str]
    cartridge_noun = "cartridge"

    has_devices = False  # its drives and cartridges are hardware
    has_robot = False  # it has mail slots, and can load a cleaning cartridge
    is_loaded_by_hand = False  # a person must fetch every cartridge that is used
    reads_barcodes = True  # it lists its own cartridges, so nobody need register them
    is_quick_to_probe = False  # even an inventory is too quick to need a job
    makes_blanks = False  # it makes its own blanks and drives, and never waits for an operator
    adds_slots = False  # it grows, and never runs out of room for cartridges
    knows_capacity = False  # a cartridge's recorded capacity is exact, not nominal
    erases_by_deleting = False  # nothing is left for a long erase to overwrite

    def __init_subclass__(cls) -> None:
        BACKENDS[cls.kind] = cls

    def __init__(self, site: Site) -> None:
        self.site = site
        self.path: str = site.library.get("path", "")  # relative, if it is within the home
        self.changer_address: str = site.library.get("changer", "")
        self.drive_addresses: list[str] = site.library.get("drives", [])

    @abstractmethod
    def open(self) -> Changer:
        """Return the site's changer. Most callers want `libraries.library_at` instead."""

    @property
    def folder(self) -> Path | None:
        """The folder that holds the cartridges, on the site's host, if they are files."""
        return in_home(self.path) if self.path else None

    @property
    def address(self) -> str:
        """The library's folder, or else its changer, or else its only drive."""
        return str(self.folder or self.changer_address or self.drive_addresses[0])

    def require_writable(self) -> None:
        """Raise LibraryReadOnly if nothing can be written here. Call it within `library_at`."""
        return

    def move_to_this_host(self, folder: Path | None) -> None:
        """Prepare the library for this host to take over. The caller saves the site."""
        if folder:
            raise WrongUsage(f"The library at {self.site} is not virtual, so it has no folder.")

    def require_up_to_date(self, written: QuerySet[Cartridge]) -> None:
        """Refuse an old copy of the library, which lacks the latest writes to these cartridges."""
        return

    def how_to_add_blanks(self) -> str:
        """Return the words that follow "add blank cartridges" in advice to an operator."""
        return "to the library, by a magazine or the mail slot"

    def blank_size(self, generation: Generation) -> int:
        """Return how many bytes a new blank of that generation would hold here."""
        return generation.capacity

    def add_blanks(
        self, count: int, size: int | None = None, generation: Generation | None = None
    ) -> list[str]:
        """Make blanks, by default like the site's others, and return their barcodes."""
        raise CannotMakeBlanks(self)

    def add_drives(self, count: int, medium: Generation) -> None:
        """Make drives that write cartridges of that generation."""
        raise Rejected(f"The library at {self.site} cannot make drives.")


class CannotMakeBlanks(Rejected):
    """Blanks were asked of a library that an operator must supply with them."""

    def __init__(self, backend: Backend) -> None:
        super().__init__(
            f"The library at {backend.site} is not virtual. "
            f"Add blank cartridges {backend.how_to_add_blanks()}."
        )


def backend_of(site: Site) -> Backend:
    if (kind := site.library.get("kind")) not in BACKENDS:
        raise Rejected(f"The site {site} is of the kind {kind!r}, which this version cannot use.")
    return BACKENDS[kind](site)


def library_folders() -> list[Path]:
    """Return the folders that hold sites' cartridges, even for a kind that this version lacks."""
    return [in_home(path) for site in Site.objects.all() if (path := site.library.get("path"))]


def backend_where(test: Callable[[type[Backend]], bool], via: str = "") -> Q:
    """Return a condition for sites whose backend passes the test, or for rows `via="site__"`."""
    kinds = [kind for kind, backend in BACKENDS.items() if test(backend)]
    return Q((f"{via}library__kind__in", kinds))
