"""Decides which blanks a write can use, and why not the others. Every count of blanks uses it."""

from functools import cache

from django.db.models import CharField, Count, Exists, F, Func, OuterRef, Q, QuerySet, Value
from django.db.models.functions import Coalesce, Concat, NullIf, Right
from django.db.models.lookups import In

from preservation.catalogue.models import Cartridge, CartridgeState, Drive, Site
from preservation.jobs.run import current_run
from preservation.storage.ledger.generations import of_generation
from preservation.tape.errors import Inaccessible
from preservation.tape.generations import Generation, generations
from preservation.tape.obstacles import Obstacles
from preservation.units import counted

_BLANK = Q(state=CartridgeState.BLANK, missing=False)

# Why a blank cannot be used, whatever its generation: each reason in words, with its condition.
_UNFIT = {"suspect": Q(suspect=True), "still to have the long erase": Q(needs_overwriting=True)}
_OUT_OF_REACH = {"in a magazine that is removed or locked": Q(out_of_reach=True)}


def sound_blanks() -> QuerySet[Cartridge]:
    """Return the blanks at every site that could be used, if their generation is the right one."""
    return _blanks_without(_UNFIT | _OUT_OF_REACH)


def usable_blanks() -> QuerySet[Cartridge]:
    """Return the blanks that a write can use, at every site. Some may have to be fetched."""
    return _blanks_without(_reasons())


def blanks_at(site: Site, generation: Generation | None = None) -> QuerySet[Cartridge]:
    """Return the site's usable blanks, or those that it could use once it writes `generation`."""
    blanks = sound_blanks().filter(of_generation(generation)) if generation else usable_blanks()
    return blanks.filter(site=site).exclude(barcode__in=inaccessible_at(site))


def unusable_blanks(site: Site) -> dict[str, int]:
    """Return how many of the site's blanks no write can use, by the reason in words."""
    counts, earlier = {}, Q()
    for number, condition in enumerate(_reasons().values()):
        counts[f"n{number}"] = Count("pk", filter=earlier & condition)
        earlier &= ~condition
    found = site.cartridges.filter(_BLANK).aggregate(**counts)
    return {why: found[name] for why, name in zip(_reasons(), counts, strict=True) if found[name]}


def describe_unusable(unusable: dict[str, int]) -> str:
    """Return a sentence that says what `unusable_blanks` found, or nothing if it found none."""
    if not unusable:
        return ""
    reasons = "; ".join(f"{count:,} {why}" for why, count in unusable.items())
    return f"{counted(sum(unusable.values()), 'more blank')} cannot be used: {reasons}."


def _blanks_without(reasons: dict[str, Q]) -> QuerySet[Cartridge]:
    return Cartridge.objects.filter(_BLANK, *(~condition for condition in reasons.values()))


@cache
def _reasons() -> dict[str, Q]:
    """Return each reason why a blank cannot be used, in words, with its condition."""
    # They are all in SQL, since a migration may begin at any time.
    every = generations()
    known = Q(In(_medium(F), [code for name in every for code in _codes_of(name)]))
    is_chosen = _among("site__generation", _medium(F), {name: [name] for name in every})
    outdated = ~Q(site__generation="") & ~is_chosen
    writes = {name: drive.writes for name, drive in every.items()}
    # A drive that does not report its generation is trusted with any.
    writes_it = Q(generation="") | _among("generation", _medium(OuterRef), writes)
    drives = Drive.objects.filter(site=OuterRef("site"))
    no_drive = Q()
    # With every drive out of service, it is drives that the site lacks, and not blanks.
    for among in (drives, drives.filter(in_service=True)):
        no_drive |= Q(Exists(among), ~Exists(among.filter(writes_it)))
    return {
        **_UNFIT,
        "of unknown generation, until `library label` has loaded them": outdated & ~known,
        "of a generation that the site does not write": outdated,
        "of a generation that no drive in service writes": known & no_drive,
        **_OUT_OF_REACH,
    }


def _medium(field: type[F]) -> Func:
    """Return a cartridge's generation as a drive reported it, or else its barcode's suffix."""
    reported = NullIf(field("generation"), Value(""))
    return Coalesce(reported, Right(field("barcode"), 2), output_field=CharField())


def _among(field: str, medium: Func, media: dict[str, list[str]]) -> Q:
    """Test that `medium` is in `media[field]`. One list compiles faster than many conditions."""
    pairs = [f"{key}{code}" for key in media for name in media[key] for code in _codes_of(name)]
    return Q(In(Concat(field, medium, output_field=CharField()), pairs))


def _codes_of(medium: str) -> list[str]:
    """Return each value that `_medium` can have for a cartridge of that generation."""
    return [medium, *generations()[medium].suffixes] if medium in generations() else []


def obstacles_at(site: Site) -> Obstacles:
    """Return the faults that the current job has met at the site. Outside a job there are none."""
    run = current_run.get()
    return run.obstacles[site.pk] if run else Obstacles()


def inaccessible_at(site: Site) -> dict[str, Inaccessible]:
    """Return the cartridges that the robot could not fetch for the current job, each with why."""
    given_up = obstacles_at(site).given_up.copy().items()  # the job's other parts may add to it
    return {barcode: why for barcode, why in given_up if isinstance(why, Inaccessible)}
