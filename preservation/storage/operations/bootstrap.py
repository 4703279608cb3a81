"""Creates a new archive: two sites with virtual libraries, and the default policy."""

from dataclasses import asdict, dataclass

from django.db import transaction

from preservation.catalogue.models import Archive, Family, Policy, Site, Target
from preservation.config.current import in_home
from preservation.errors import Rejected
from preservation.layouts.choices import Choice, choose
from preservation.parity.scheme import Scheme
from preservation.storage.backends.virtual import VirtualStock, build_library, default_library
from preservation.storage.ledger.generations import DEFAULT_GENERATION
from preservation.storage.ledger.stale_catalogue import save_count

SITES = ("primary", "remote")


@dataclass(frozen=True)
class ArchiveChoices:
    """The choices for a new archive. The layout and the scheme are the remote site's."""

    scheme: Scheme = Scheme(8, 2)  # noqa: RUF009
    layout: str = "stripe"
    rotating: bool | None = None
    formation: str | None = None
    slice_width: int | None = None
    threshold: int | None = None
    cartridge_size: int | None = None
    cartridges: int = 100
    drives: int | None = None
    generation: str = DEFAULT_GENERATION

    def __post_init__(self) -> None:
        self.remote()
        self.stock()

    def remote(self) -> Choice:
        return choose(
            self.layout,
            self.scheme,
            rotating=self.rotating,
            formation=self.formation,
            slice_width=self.slice_width,
            threshold=self.threshold,
        )

    def stock(self) -> VirtualStock:
        return VirtualStock(self.cartridges, self.cartridge_size, self.drives, self.generation)


@transaction.atomic
def create_archive(founding: ArchiveChoices) -> Archive:
    for name in SITES:
        if any(in_home(f"libraries/{name}").glob("cartridges/*/000000")):
            raise Rejected(
                f"{in_home(f'libraries/{name}')} already holds written cartridges. "
                "Use `strongroom recover` to rebuild their catalogue, or choose another home."
            )
    sites = []
    for rank, name in enumerate(SITES):
        sites.append(Site.objects.create(name=name, rank=rank, library=default_library(name)))
        build_library(sites[-1], founding.stock(), founding.scheme.width, prefix=name[0].upper())
    primary, remote = sites
    policy = Policy.objects.create(name=Policy.DEFAULT)
    policy.targets.add(
        Target.objects.create(site=primary, layout="single", data=1, parity=0),
        Target.objects.create(site=remote, **asdict(founding.remote())),
    )
    Family.objects.create(name=Family.DEFAULT, policy=policy)
    save_count(archive := Archive.objects.create())
    return archive
