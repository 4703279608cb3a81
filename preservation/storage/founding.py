"""Making a new archive: two sites with virtual libraries, and the default policy."""

from dataclasses import dataclass

from django.db import transaction

from preservation.catalogue.models import Archive, Family, Policy, Site, Target
from preservation.config.current import in_home
from preservation.errors import Rejected, WrongUsage
from preservation.layouts.choices import check_choice
from preservation.parity.scheme import Scheme
from preservation.storage.libraries import take_inventory
from preservation.tape.generations import generations
from preservation.tape.virtual.library import VirtualLibrary
from preservation.units import KIB, format_size

SITES = ("primary", "remote")
GENERATION = "LTO-9"
SMALLEST_CARTRIDGE = 64 * KIB
MOST_CARTRIDGES = 99_999
MOST_DRIVES = 99


@dataclass(frozen=True)
class Founding:
    """The choices for a new archive. The layout and the scheme are the remote site's."""

    scheme: Scheme = Scheme(8, 2)  # noqa: RUF009
    layout: str = "stripe"
    rotating: bool = True
    cartridge_size: int | None = None
    cartridges: int = 100
    drives: int | None = None

    def __post_init__(self) -> None:
        check_choice(self.layout, self.scheme)
        if self.cartridge_size is not None and self.cartridge_size < SMALLEST_CARTRIDGE:
            raise WrongUsage(f"A cartridge must hold at least {format_size(SMALLEST_CARTRIDGE)}.")
        if not 0 <= self.cartridges <= MOST_CARTRIDGES:
            raise WrongUsage(f"A site can have from 0 to {MOST_CARTRIDGES:,} cartridges.")
        if self.drives is not None and not 1 <= self.drives <= MOST_DRIVES:
            raise WrongUsage(f"A site can have from 1 to {MOST_DRIVES} drives.")


@transaction.atomic
def found_archive(founding: Founding) -> Archive:
    for name in SITES:
        if any(in_home(f"libraries/{name}").glob("cartridges/*/000000")):
            raise Rejected(
                f"{in_home(f'libraries/{name}')} already holds written cartridges. "
                "Use `strongroom recover` to rebuild their catalogue, or choose another home."
            )
    primary, remote = (_found_site(name, rank, founding) for rank, name in enumerate(SITES))
    policy = Policy.objects.create(name=Policy.DEFAULT)
    policy.targets.add(
        Target.objects.create(site=primary, layout="single", data=1, parity=0),
        Target.objects.create(
            site=remote,
            layout=founding.layout,
            data=founding.scheme.data,
            parity=founding.scheme.parity,
            rotating=founding.rotating and founding.layout == "stripe",
        ),
    )
    Family.objects.create(name=Family.DEFAULT, policy=policy)
    return Archive.objects.create()


def _found_site(name: str, rank: int, founding: Founding) -> Site:
    path = f"libraries/{name}"
    site = Site.objects.create(name=name, rank=rank, library={"kind": "virtual", "path": path})
    library = VirtualLibrary.create(in_home(path), founding.drives or founding.scheme.width)
    there = {barcode[:6] for barcode in library.inventory()}
    serials = (f"{name[0].upper()}{number:05}" for number in range(1, founding.cartridges + 1))
    library.add_blanks(
        [serial for serial in serials if serial not in there],
        generations()[GENERATION],
        founding.cartridge_size or 0,
    )
    take_inventory(site)
    return site
