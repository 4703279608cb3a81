"""Each cartridge and drive: its verdict, its trends and its mounts."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.catalogue.models import Cartridge, Drive, Mount, Subject
from preservation.filters.health import CartridgeHealthFilter
from preservation.health import concerns
from preservation.health.hard_errors import READABLE
from preservation.health.standings import judged_cartridges, verdict_on
from preservation.health.trends import newest_first
from preservation.tape.alerts import describe
from preservation.web.gate import SignedIn
from preservation.web.health.trends import trends
from preservation.web.paging import page_of


@needs(Ability.OVERSEE)
@require_safe
def cartridges(request: SignedIn) -> HttpResponse:
    filters = CartridgeHealthFilter(request.GET, judged_cartridges())
    page = page_of(request, filters.qs)
    return render(request, "health/cartridges.html", {"form": filters.form, "page": page})


@needs(Ability.OVERSEE)
@require_safe
def cartridge(request: SignedIn, barcode: str) -> HttpResponse:
    found = get_object_or_404(Cartridge.objects.select_related("site", "batch"), barcode=barcode)
    context = {
        "cartridge": found,
        "verdict": verdict_on(Subject.CARTRIDGE, barcode),
        "concern": concerns.of_cartridge(found),
        "readable": Cartridge.objects.filter(READABLE, pk=found.pk).exists(),
    }
    record = _record(request, found.mount_reports.all())
    return render(request, "health/cartridge.html", context | record)


@needs(Ability.OVERSEE)
@require_safe
def drive(request: SignedIn, id: int) -> HttpResponse:
    found = get_object_or_404(Drive.objects.select_related("site"), id=id)
    verdict = verdict_on(Subject.DRIVE, found.full_name)
    concern = concerns.of_drive(found, verdict)
    context = {
        "drive": found,
        "verdict": concern.verdict if concern else verdict,
        "concern": concern,
        "cleaning": found.cleanings.select_related("cleaner").last(),
    }
    return render(request, "health/drive.html", context | _record(request, found.mounts.all()))


def _record(request: SignedIn, mounts: QuerySet[Mount]) -> dict[str, Any]:
    page = page_of(request, newest_first(mounts).select_related("drive", "cartridge"), 20)
    rows = [(mount, [describe(flag) for flag in mount.alerts]) for mount in page]
    return trends(mounts) | {"page": page, "mounts": rows}
