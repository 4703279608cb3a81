"""Trouble that a read, a write or an inventory has recorded. It waits for no review to be shown."""

from django.db.models import Case, Exists, OuterRef, Q, Subquery, TextField, Value, When
from django.db.models.functions import Coalesce, Now

from preservation.catalogue.models import IN_SERVICE, Finding, Mount, Strip
from preservation.storage.ledger.cartridge_states import IN_USE

_OPEN = Finding.objects.filter(cartridge=OuterRef("pk"), repaired_at=None).order_by("pk")
_NEEDED = Strip.objects.filter(
    cartridge=OuterRef("pk"), group__pieces__container__copies__state__in=IN_SERVICE
)
_LAST_MOUNT = Mount.objects.filter(cartridge=OuterRef("pk")).order_by("-pk")

# Each of these is for a query of cartridges.
MISSING = Q(Exists(_NEEDED), state__in=IN_USE, missing=True)
DAMAGED = Q(Exists(_OPEN), state__in=IN_USE, missing=False)
SUSPECT = Q(suspect=True, state__in=IN_USE, missing=False)
IN_TROUBLE = MISSING | DAMAGED | SUSPECT

REASON = Case(
    When(MISSING, then=Value("It is not in its library, and copies depend on it.")),
    When(DAMAGED, then=Subquery(_OPEN.values("detail")[:1])),
    default=Value("It failed a read or a write."),
    output_field=TextField(),
)
SINCE = Coalesce(
    Subquery(_OPEN.values("found_at")[:1]), Subquery(_LAST_MOUNT.values("ended_at")[:1]), Now()
)
