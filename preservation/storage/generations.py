"""Which generation of cartridges a site writes, and which of its drives can."""

from django.db.models import Q, QuerySet

from preservation.catalogue.models import Drive, Site
from preservation.tape.generations import Generation, generation_of, generations

USUAL = "LTO-9"


def of_generation(generation: Generation) -> Q:
    """Of cartridges, by their barcodes."""
    return Q(*(("barcode__endswith", suffix) for suffix in generation.suffixes), _connector=Q.OR)


def written_at(site: Site) -> Q:
    """The cartridges that the site is to write: of its own generation, or else of any that it can.

    The site is looked up afresh, since a migration may have begun while a job waited its turn.
    """
    if chosen := Site.objects.values_list("generation", flat=True).get(pk=site.pk):
        return of_generation(generations()[chosen])
    drives = {*site.drives.values_list("generation", flat=True)}
    wanted = Q()
    for medium in generations().values():
        if drives and drives.isdisjoint(_writers_of(medium)):
            wanted &= ~of_generation(medium)
    return wanted


def usual_generation(site: Site) -> Generation:
    """The one that it has moved to, or else that of the latest cartridge that it can write."""
    if site.generation:
        return generations()[site.generation]
    latest = site.cartridges.filter(written_at(site)).order_by("pk").last()
    return (latest and generation_of(latest.barcode)) or generations()[USUAL]


def drives_writing(site: Site, medium: Generation) -> QuerySet[Drive]:
    """Those in service. One that does not tell its generation is trusted with any."""
    return site.drives.filter(in_service=True, generation__in=_writers_of(medium))


def _writers_of(medium: Generation) -> list[str]:
    return ["", *(name for name, drive in generations().items() if medium.name in drive.writes)]
