"""Works out a cartridge's generation, which drives take it, and which generation a site writes."""

from functools import cached_property

from django.db.models import Q, QuerySet
from django.db.models.functions import Right

from preservation.catalogue.models import Cartridge, Drive, Site
from preservation.tape.generations import Generation, generation_of, generations, takes_medium

DEFAULT_GENERATION = "LTO-9"


def _ending_in(suffixes: list[str]) -> Q:
    return Q(*(("barcode__endswith", suffix) for suffix in suffixes), _connector=Q.OR)


SUFFIXED = _ending_in([suffix for kind in generations().values() for suffix in kind.suffixes])


def of_generation(generation: Generation) -> Q:
    """Return a condition for cartridges of the generation, by barcode or as a drive reported it."""
    return _ending_in(generation.suffixes) | Q(generation=generation.name)


def medium_of(cartridge: Cartridge) -> Generation | None:
    return generation_of(cartridge.barcode) or generations().get(cartridge.generation)


class Media:
    """Looks up cartridges' generations. The catalogue is read once, if a barcode names none."""

    def of(self, barcode: str) -> Generation | None:
        return generation_of(barcode) or generations().get(self._reported.get(barcode, ""))

    def fits(self, drive: Generation | None, barcode: str, *, writing: bool = False) -> bool:
        """Return whether the drive may take the cartridge. If either is unknown, it is tried."""
        return drive is None or takes_medium(drive, self.of(barcode), writing=writing)

    @cached_property
    def _reported(self) -> dict[str, str]:
        return dict(Cartridge.objects.exclude(generation="").values_list("barcode", "generation"))


def surely_fits(drive: Generation | None, barcode: str, *, writing: bool = False) -> bool:
    """Return whether the drive is known to take the cartridge, so that a refusal is a fault."""
    # A blank's barcode may have been put on another cartridge since a drive told its generation.
    written = Cartridge.objects.filter(barcode=barcode, files__gt=0).first()
    medium = medium_of(written) if written else generation_of(barcode)
    return bool(medium and drive and takes_medium(drive, medium, writing=writing))


def written_at(site: Site) -> Q:
    """Return a condition for cartridges of the site's generation, or else of any that it writes.

    The site is looked up afresh, since a migration may have begun while a job waited its turn.
    """
    if chosen := Site.objects.values_list("generation", flat=True).get(pk=site.pk):
        return of_generation(generations()[chosen])
    writable = _writable_by_drives(site)
    return Q(*(~of_generation(each) for each in generations().values() if each not in writable))


def writable_generations(site: Site) -> list[Generation]:
    """Return the generation that the site migrated to, or else all that its drives write."""
    return [generations()[site.generation]] if site.generation else _writable_by_drives(site)


def _writable_by_drives(site: Site) -> list[Generation]:
    drives = {*site.drives.values_list("generation", flat=True)}
    every = generations().values()
    return [each for each in every if not drives or not drives.isdisjoint(_writers_of(each))]


def usual_generation(site: Site) -> Generation:
    """Return the generation that the site migrated to, or the newest that it has and can write."""
    if site.generation:
        return generations()[site.generation]
    writable = site.cartridges.filter(written_at(site)).order_by()
    kinds = writable.values_list(Right("barcode", 2), "generation").distinct()
    present = [generation_of(suffix) or generations().get(reported) for suffix, reported in kinds]
    newest_first = (each for each in reversed(generations().values()) if each in present)
    return next(newest_first, generations()[DEFAULT_GENERATION])


def drives_writing(site: Site, medium: Generation) -> QuerySet[Drive]:
    """Return the drives in service that write the medium, or whose generation is unknown."""
    return site.drives.filter(in_service=True, generation__in=_writers_of(medium))


def _writers_of(medium: Generation) -> list[str]:
    return ["", *(name for name, drive in generations().items() if medium.name in drive.writes)]
