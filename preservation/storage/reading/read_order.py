"""Sorts the requested ranges by their position on the cartridge, to shorten the seeks."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from preservation.catalogue.models import Cartridge
from preservation.layouts.maps import StripMap
from preservation.layouts.reader import ReadRange
from preservation.storage.ledger.generations import medium_of
from preservation.tape.timing import Timing, serpentine_order

_NEAR = 0.01  # of a wrap: what is closer is read in one go, as is a file that lies in two strips


def in_serpentine_order(wants: Sequence[ReadRange]) -> list[ReadRange]:
    """Return the ranges, each with its turn set where that is quicker than reading in block order.

    The cartridges of a stripe move in step, so the order is worked out for the first alone.
    """
    led: defaultdict[str, dict[int, StripMap]] = defaultdict(dict)
    for number, want in enumerate(wants):
        if not (strips := want.strips(thorough=False)):
            return list(wants)
        lead = min(strips, key=lambda strip: (strip.member, strip.first_row))
        led[lead.barcode][number] = lead
    if len(led) > 1 and any(len(want.members(thorough=False)) > 1 for want in wants):
        return list(wants)  # no one cartridge leads them all, as after a blank took over
    planned = list(wants)
    for cartridge in Cartridge.objects.filter(barcode__in=[c for c in led if len(led[c]) > 1]):
        timing = Timing.of(medium_of(cartridge), cartridge.capacity)
        if timing is None or cartridge.used <= timing.wrap_size:
            continue
        starts = _file_starts(cartridge)
        places = {
            number: _place(wants[number], strip, starts[strip.file])
            for number, strip in led[cartridge.barcode].items()
        }
        for number, turn in _turns(places, timing).items():
            planned[number] = replace(wants[number], turn=turn)
    return planned


def _file_starts(cartridge: Cartridge) -> dict[int, int]:
    """Estimate where each strip begins. The catalogue has only the other files' total size."""
    lengths = dict(cartridge.strips.values_list("file", "length"))
    record = max(0, cartridge.used - sum(lengths.values())) / max(1, cartridge.files - len(lengths))
    starts, before = {}, 0
    for strips, file in enumerate(sorted(lengths)):
        starts[file] = before + round((file - strips) * record)
        before += lengths[file]
    return starts


def _place(want: ReadRange, strip: StripMap, start: int) -> range:
    size = want.group.geometry.block_size
    first, last = ((row - strip.first_row) * size for row in (want.rows.start, want.rows.stop))
    return range(start + max(0, first), start + min(last, strip.length))


def _turns(places: dict[int, range], timing: Timing) -> dict[int, int]:
    stretches: list[range] = []
    for place in sorted(places.values(), key=lambda place: place.start):
        if stretches and place.start - stretches[-1].stop <= _NEAR * timing.wrap_size:
            stretches[-1] = range(stretches[-1].start, max(stretches[-1].stop, place.stop))
        else:
            stretches.append(place)
    starts = [stretch.start for stretch in stretches]
    turns = {each.start: turn for turn, each in enumerate(serpentine_order(stretches, timing))}
    return {n: turns[starts[bisect_right(starts, place.start) - 1]] for n, place in places.items()}
