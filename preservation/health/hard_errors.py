"""What later readings have shown of hard errors.

A diagnosis sees counts, and cannot tell whether a later mount went over the same place. A
finding knows the place, so its later reading has the last word.
"""

from collections.abc import Iterable
from dataclasses import replace

from django.db.models import Exists, OuterRef, Q, QuerySet

from preservation.catalogue import models, times
from preservation.catalogue.models import Cartridge, CartridgeState, Finding, FindingKind, Mount
from preservation.health.diagnosis.verdicts import Condition, Subject, Verdict
from preservation.health.verdicts import judged
from preservation.storage.ledger import cartridge_states
from preservation.storage.ledger.cartridge_states import IN_USE

READABLE = Q(state__in=(*IN_USE, CartridgeState.RETIRED), missing=False, files__gt=0)
_PERMANENT = "What could not be read failed again when it was read later, so it is permanent."
_UNDECIDED = "Part of it could not be read, and it will be read again before it is blamed."
_TRANSIENT = "It had a hard error, but all of it was read later without one."


def undecided() -> QuerySet[Finding]:
    """Of what could not be read, that which has had no later reading."""
    readable = Cartridge.objects.filter(READABLE)
    return Finding.objects.filter(kind=FindingKind.POINTED, permanent=None, cartridge__in=readable)


def with_later_readings(verdicts: Iterable[Verdict]) -> list[Verdict]:
    found = {(verdict.subject, verdict.name): verdict for verdict in verdicts}

    def amend(barcodes: Iterable[str], to: Condition, reason: str, *, over: set[Condition]) -> None:
        for barcode in barcodes:
            key = Subject.CARTRIDGE, barcode
            verdict = found.get(key) or Verdict(*key, Condition.UNKNOWN, "")
            if verdict.condition in over:
                found[key] = replace(verdict, condition=to, reason=reason)

    erred = {verdict.name for verdict in found.values() if verdict.has_open_error}
    cleared = erred.intersection(_read_well_again().values_list("barcode", flat=True))
    amend(cleared, Condition.GOOD, _TRANSIENT, over={Condition.WATCH})
    calm = {Condition.UNKNOWN, Condition.GOOD}
    amend(_barcodes(undecided()), Condition.WATCH, _UNDECIDED, over=calm)
    permanent = Finding.objects.filter(permanent=True)
    amend(_barcodes(permanent), Condition.BAD, _PERMANENT, over={*Condition})
    return list(found.values())


def acquit() -> list[str]:
    """Stop suspecting the cartridges whose errors have passed, or were not their own."""
    calm = judged(models.Subject.CARTRIDGE, models.Condition.GOOD, models.Condition.UNKNOWN)
    findings = Finding.objects.filter(cartridge=OuterRef("pk"))
    transient = Q(Exists(findings), pk__in=_read_well_again())
    # A write that fails makes no finding.
    others_fault = Q(
        ~Exists(findings),
        Exists(Mount.objects.filter(cartridge=OuterRef("pk"), hard_errors__gt=0)),
        barcode__in=calm.filter(hard_errors=0).values("name"),
    )
    innocent = Cartridge.objects.filter(
        transient | others_fault,
        ~Exists(findings.exclude(permanent=False)),
        suspect=True,
        missing=False,
        barcode__in=calm.values("name"),
    )
    barcodes = list(innocent.values_list("barcode", flat=True))
    cartridge_states.clear_suspicion(innocent)
    return barcodes


def _read_well_again() -> QuerySet[Cartridge]:
    """Those that have had no hard error since a later reading began."""
    since = Mount.objects.filter(
        cartridge=OuterRef("pk"),
        hard_errors__gt=0,
        ended_at__gte=OuterRef("read_again_at"),
        ended_at__lte=times.horizon(),
    )
    return Cartridge.objects.filter(~Exists(since), read_again_at__lte=times.horizon())


def _barcodes(findings: QuerySet[Finding]) -> set[str]:
    return {*findings.values_list("cartridge__barcode", flat=True)}
