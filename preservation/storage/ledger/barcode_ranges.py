"""Reads the ranges, FIRST..LAST, that may be given wherever several barcodes are taken."""

import re
from collections.abc import Callable, Iterable

from django.db.models import QuerySet
from django.db.models.functions import Length

from preservation.catalogue.models import Cartridge
from preservation.errors import WrongUsage
from preservation.storage.ledger.generations import SUFFIXED, of_generation
from preservation.tape.generations import generation_of

MOST_IN_RANGES = 10_000  # barcodes, in all the ranges of one request

_RANGE = ".."  # a barcode may have a hyphen


def is_range(word: str) -> bool:
    return _RANGE in word


def known_barcodes(words: Iterable[str]) -> list[str]:
    """Return the barcodes, with each range replaced by the known cartridges that lie in it."""
    return _expanded(words, _known_between)


def counted_barcodes(words: Iterable[str]) -> list[str]:
    """Return the barcodes, with each range counted out. It is for cartridges not yet known."""
    return _expanded(words, _counted_between)


def ends_of(span: str) -> tuple[str, str]:
    """Return the lower and the higher end of a range."""
    ends = [end.strip().upper() for end in span.split(_RANGE)]
    if len(ends) != 2 or not all(ends):
        raise WrongUsage(f"{span!r} is not a range. Write one as ABC001L9..ABC020L9.")
    first, last = sorted(ends)
    if len(first) != len(last) or generation_of(first) != generation_of(last):
        raise WrongUsage(f"The ends of {span} differ in length or generation.")
    return first, last


def cartridges_between(first: str, last: str) -> "QuerySet[Cartridge, str]":
    """Return the known barcodes from first to last that have their length and generation."""
    generation = generation_of(first)
    alike = Cartridge.objects.alias(length=Length("barcode")).filter(
        of_generation(generation) if generation else ~SUFFIXED, length=len(first)
    )
    return alike.filter(barcode__range=(first, last)).values_list("barcode", flat=True)


def _expanded(words: Iterable[str], between: Callable[[str, str], Iterable[str]]) -> list[str]:
    barcodes, in_ranges = [], 0
    for word in words:
        if not is_range(word):
            barcodes.append(word.strip().upper())
            continue
        for barcode in between(*ends_of(word)):
            if (in_ranges := in_ranges + 1) > MOST_IN_RANGES:
                raise WrongUsage(f"Ranges may cover at most {MOST_IN_RANGES:,} barcodes at a time.")
            barcodes.append(barcode)
    return list(dict.fromkeys(barcodes))


def _known_between(first: str, last: str) -> Iterable[str]:
    for end in (first, last):  # a mistyped end could take in far too much
        if not Cartridge.objects.filter(barcode=end).exists():
            raise no_such_cartridge(end)
    return cartridges_between(first, last).order_by("barcode")[: MOST_IN_RANGES + 1]


def _counted_between(first: str, last: str) -> Iterable[str]:
    if first == last:
        return [first]
    differing = [n for n in range(len(first)) if first[n] != last[n]]
    start, stop = differing[0], differing[-1] + 1
    # Equal last digits are part of the number, as in ABC010L9..ABC020L9.
    stop += len(first[stop:]) - len(first[stop:].lstrip("0123456789"))
    low, high = first[start:stop], last[start:stop]
    if not re.fullmatch(r"[0-9]{2,16}", low + high):
        raise WrongUsage(
            f"{first}..{last} cannot be counted out. Its ends must differ in one number only."
        )
    numbers = range(int(low), int(high) + 1)
    return (f"{first[:start]}{number:0{len(low)}}{first[stop:]}" for number in numbers)


def no_such_cartridge(barcode: str) -> WrongUsage:
    return WrongUsage(f"There is no cartridge {barcode!r}. `strongroom cartridge list` names them.")
