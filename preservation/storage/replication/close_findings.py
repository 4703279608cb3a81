"""Closes findings once their damage is repaired. `ledger/damage.py` opens them."""

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from preservation.catalogue.models import Cartridge, Copy, CopyState, Finding, Site
from preservation.storage.ledger import cartridge_states, damage, rebuilt_strips
from preservation.storage.writing.journal import needs_settings_from, unjournalled_on


def retire_failed_cartridges(site: Site) -> None:
    """Retire each suspect or missing cartridge on which no copy depends any more."""
    in_use = site.cartridges.filter(state__in=cartridge_states.IN_USE)
    spent = in_use.filter(Q(suspect=True) | Q(missing=True, files__gt=0))
    spent = spent.exclude(pk__in=rebuilt_strips.unfinished_at(site).values("failed"))
    for cartridge in spent:
        with transaction.atomic():
            if not damage.copies_on([cartridge]).exclude(state=CopyState.RETIRED).exists():
                damage.mentions_in(cartridge.records.all()).delete()
                cartridge_states.retire(spent.filter(pk=cartridge.pk))


def close_findings(site: Site) -> None:
    """Close each finding whose copies are repaired, and whose records are on tape again."""
    mended = Finding.objects.filter(cartridge__site=site, repaired_at=None).exclude(
        copies__state=CopyState.DAMAGED
    )
    for finding in mended.select_related("cartridge"):
        if finding.records.exists() and unjournalled_on(finding.cartridge.set).exists():
            continue
        if needs_settings_from(site, finding.records.all()):
            continue
        with transaction.atomic():
            finding.records.update(superseded=True)
            Finding.objects.filter(pk=finding.pk).update(
                repaired_at=timezone.now(), replacements=_replacements(finding)
            )


def _replacements(finding: Finding) -> list[str]:
    """Return the barcodes to which the finding's copies were written again.

    If one of them took over the cartridge's position in its set, only that one is returned.
    """
    failed, former = finding.cartridge, finding.copies.all()
    current = Copy.objects.filter(
        version__in=former.values("version"),
        container__target__in=former.values("container__target"),
    ).exclude(state=CopyState.RETIRED)
    rewritten = current.exclude(pk__in=damage.copies_on([failed]).values("pk"))
    holders = Cartridge.objects.filter(strips__group__pieces__container__copies__in=rewritten)
    successors = holders.filter(set=failed.set_id, position=failed.position)
    return sorted(
        {*(successors if successors.exists() else holders).values_list("barcode", flat=True)}
    )
