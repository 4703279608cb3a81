"""Makes every change to a cartridge's state, and to whether it is suspect or missing."""

from django.db.models import QuerySet

from preservation.catalogue.models import Cartridge, CartridgeSet, CartridgeState, Family
from preservation.tape.label import FORMAT_VERSION

IN_USE = (CartridgeState.OPEN, CartridgeState.CLOSED)

Cartridges = Cartridge | QuerySet[Cartridge]


def open_in_set(
    blank: Cartridge, cartridge_set: CartridgeSet, position: int, family: Family | None = None
) -> None:
    """Give a blank its position in a set. Only a vertical set's data cartridges have a `family`."""
    blank.state, blank.set, blank.position = CartridgeState.OPEN, cartridge_set, position
    blank.family = family
    blank.save(update_fields=["state", "set", "position", "family"])


def close(cartridges: Cartridges) -> None:
    """Stop writing to cartridges."""
    _rows(cartridges).update(state=CartridgeState.CLOSED)


def close_as_full(cartridges: Cartridges) -> None:
    _rows(cartridges).update(state=CartridgeState.CLOSED, filled=True)


def retire(cartridges: Cartridges) -> None:
    """Take cartridges on which no copy depends out of service. They are not erased."""
    _rows(cartridges).update(state=CartridgeState.RETIRED, leaving="")


def release(cartridges: Cartridges) -> None:
    """Record that emptied cartridges have left the archive for good."""
    _rows(cartridges).update(state=CartridgeState.RELEASED, leaving="")


def write_off(cartridges: Cartridges) -> None:
    """Record that cartridges were destroyed with their site."""
    mark_missing(cartridges)
    _rows(cartridges).exclude(state=CartridgeState.BLANK).update(state=CartridgeState.WRITTEN_OFF)


def mark_foreign(cartridges: Cartridges) -> None:
    """Record that cartridges hold someone else's data, so that they are never written to."""
    _rows(cartridges).update(state=CartridgeState.FOREIGN, set=None, position=None, family=None)


def mark_ahead(cartridges: Cartridges) -> None:
    """Record that cartridges hold data of this archive that the catalogue does not know."""
    _rows(cartridges).update(state=CartridgeState.AHEAD)


def mark_suspect(cartridges: Cartridges) -> None:
    """Record that cartridges failed a read or a write. They take no more writes."""
    _rows(cartridges).update(suspect=True)


def clear_suspicion(cartridges: Cartridges) -> None:
    _rows(cartridges).update(suspect=False)


def mark_missing(cartridges: Cartridges) -> None:
    """Set the flag alone. Call `missing_cartridges.note_missing`, which also updates packages."""
    _rows(cartridges).update(missing=True, shelf="")


def mark_found(cartridges: Cartridges) -> None:
    """Clear the flag alone. Call `missing_cartridges.note_found`, which also updates packages."""
    _rows(cartridges).update(missing=False)


def begin_erasing(cartridges: Cartridges, *, long: bool = False) -> None:
    _rows(cartridges).update(state=CartridgeState.ERASING, needs_overwriting=long)


def cancel_erasing(cartridge: Cartridge) -> None:
    """Put back the state that `cartridge` was loaded with, since nothing on it was touched."""
    _rows(cartridge).update(state=cartridge.state, needs_overwriting=cartridge.needs_overwriting)


def mark_blank(
    cartridges: Cartridges,
    *,
    used: int = 0,
    format: int = FORMAT_VERSION,
    needs_overwriting: bool = False,
) -> None:
    """Record that cartridges were erased or labelled. `used` and `format` are those of a label."""
    _rows(cartridges).update(
        state=CartridgeState.BLANK,
        set=None,
        position=None,
        family=None,
        filled=False,
        drive_encrypted=False,
        needs_overwriting=needs_overwriting,
        files=0,
        writes=0,
        used=used,
        format=format,
        missing=False,
        unfinished_writes=[],
    )


def save_as_recovered(cartridge: Cartridge, state: CartridgeState) -> None:
    """Save a cartridge with all that a recovery has learned of it."""
    cartridge.state = state
    if state == CartridgeState.BLANK:
        cartridge.set, cartridge.position, cartridge.family = None, None, None
    cartridge.save()


def _rows(cartridges: Cartridges) -> QuerySet[Cartridge]:
    if isinstance(cartridges, Cartridge):
        return Cartridge.objects.filter(pk=cartridges.pk)
    return cartridges
