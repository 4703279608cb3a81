"""Records which cartridges were bought together."""

import re
from collections.abc import Iterable, Sequence

from django.db import transaction
from django.db.models.functions import Length

from preservation.catalogue.chunks import chunks
from preservation.catalogue.models import Batch, Cartridge
from preservation.errors import WrongUsage
from preservation.storage.ledger.lookups import cartridges_named
from preservation.tape.generations import generation_of

LONGEST_NAME = 100
LONGEST_MAKER = 200

_RANGE = ".."  # a barcode may have a hyphen


def batch_named(name: str) -> Batch:
    if batch := Batch.objects.filter(name=name).first():
        return batch
    raise WrongUsage(f"There is no batch {name!r}. `strongroom batch list` names them.")


def checked_name(name: str) -> str:
    if not re.fullmatch(rf"[A-Za-z0-9][A-Za-z0-9_-]{{0,{LONGEST_NAME - 1}}}", name):
        raise WrongUsage(
            f"{name!r} cannot name a batch. Use up to {LONGEST_NAME} letters, digits, - and _, "
            "and begin with a letter or digit."
        )
    return name


def checked_optional_name(name: str) -> str:
    """Check a batch's name, which may be empty, before the work that will use it begins."""
    return name and checked_name(name)


@transaction.atomic
def assign_new_blanks(name: str, barcodes: Iterable[str]) -> None:
    """Put those of the cartridges that have no batch in this one, which is made if need be."""
    if not name:
        return
    known = Cartridge.objects.in_bulk([each.upper() for each in barcodes], field_name="barcode")
    if new := [each for each in known.values() if not each.batch_id]:
        batch = Batch.objects.filter(name__iexact=name).first()
        set_batch(new, batch or Batch.objects.create(name=checked_name(name)))


def cartridges_in(given: Iterable[str]) -> list[Cartridge]:
    """Return the cartridges named by words that are each a barcode, or FIRST..LAST."""
    words = list(given)
    found = cartridges_named(word for word in words if _RANGE not in word)
    found += (each for word in words if _RANGE in word for each in _between(word))
    return sorted({*found}, key=str)


def _between(span: str) -> list[Cartridge]:
    """Return the cartridges between two known ones, of the same generation and barcode length."""
    ends = [end.strip().upper() for end in span.split(_RANGE)]
    if len(ends) != 2 or not all(ends):
        raise WrongUsage(f"{span!r} is not a range. Write one as ABC001L9..ABC020L9.")
    cartridges_named(ends)
    first, last = sorted(ends)
    generation = generation_of(first)
    if len(first) != len(last) or generation != generation_of(last):
        raise WrongUsage(f"The ends of {span} differ in length or generation.")
    alike = Cartridge.objects.alias(length=Length("barcode")).filter(length=len(first))
    within = alike.filter(barcode__range=(first, last))
    return [each for each in within if generation_of(each.barcode) == generation]


def set_batch(cartridges: Sequence[Cartridge], batch: Batch | None) -> list[str]:
    """Put the cartridges in a batch, or in none, and return their barcodes."""
    for keys in chunks(cartridge.pk for cartridge in cartridges):
        Cartridge.objects.filter(pk__in=keys).update(batch=batch)
    return [cartridge.barcode for cartridge in cartridges]
