"""Records which cartridges were bought together."""

import re
from collections.abc import Iterable, Sequence

from django.db import transaction

from preservation.catalogue.chunks import chunks
from preservation.catalogue.models import Batch, Cartridge
from preservation.errors import WrongUsage
from preservation.storage.ledger.lookups import cartridges_named

LONGEST_NAME = 100
LONGEST_MAKER = 200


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
    return sorted(cartridges_named(given), key=str)


def set_batch(cartridges: Sequence[Cartridge], batch: Batch | None) -> list[str]:
    """Put the cartridges in a batch, or in none, and return their barcodes."""
    for keys in chunks(cartridge.pk for cartridge in cartridges):
        Cartridge.objects.filter(pk__in=keys).update(batch=batch)
    return [cartridge.barcode for cartridge in cartridges]
