"""Refusing whatever could destroy or fork a package while the catalogue is older than the tapes."""

from django.db.models import Q, QuerySet

from preservation.catalogue.models import Cartridge, CartridgeState, Site
from preservation.errors import Unfinished
from preservation.storage.ledger.write_count import RESTORED, UNCHECKED, compare_with_home


class CatalogueStale(Unfinished):
    def __init__(self, act: str, why: str) -> None:
        super().__init__(
            f"{act} must wait. {why} A newer version, hold or deletion may be on tape. "
            "`strongroom serve` takes that in by itself, and so does `strongroom adopt`."
        )


def unadopted_sites() -> QuerySet[Site]:
    """The sites whose cartridges may tell of things that the catalogue does not know."""
    return Site.objects.filter(Q(library__has_key=RESTORED) | Q(pk__in=_ahead().values("site")))


def unchecked_sites() -> QuerySet[Site]:
    """The other sites at which nobody has looked for such cartridges since an upgrade.

    Nothing is refused for these, or an upgrade would stop programs that ran before it.
    """
    return Site.objects.filter(library__has_key=UNCHECKED).exclude(pk__in=unadopted_sites())


def is_stale() -> bool:
    return unadopted_sites().exists()


def why_unadopted(site: Site) -> str:
    """One sentence about a site that `unadopted_sites` gave."""
    place = f"{site}, which is offline," if site.offline_since else str(site)
    if site.library.get(RESTORED):
        return (
            f"The catalogue was restored from a backup, and the cartridges at {place} have not "
            "all been read since."
        )
    return f"Cartridges at {place} hold data that the catalogue does not know."


def require_current(act: str) -> None:
    """Raise `CatalogueStale` until every site has been adopted. `act` begins the message."""
    compare_with_home()
    if sites := unadopted_sites():
        raise CatalogueStale(act, " ".join(map(why_unadopted, sites)))


def _ahead() -> QuerySet[Cartridge]:
    # One that is lost for good could never be adopted. It counts again if it comes back.
    return Cartridge.objects.filter(state=CartridgeState.AHEAD, missing=False)
