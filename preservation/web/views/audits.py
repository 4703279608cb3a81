"""Audits, and the damage that they find."""

from django.db.models import Count, Q, QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from preservation.access.permissions import Ability, needs
from preservation.catalogue.models import ACTIVE, Audit, Finding, Job, Site
from preservation.errors import Rejected
from preservation.jobs.queue import submit
from preservation.web.forms import AuditForm
from preservation.web.gate import SignedIn
from preservation.web.paging import page_of

_FINDINGS_SHOWN = 50


@needs(Ability.OVERSEE)
@require_safe
def index(request: SignedIn) -> HttpResponse:
    unrepaired = Finding.objects.filter(repaired_at=None).select_related("cartridge__site")
    context = {
        "form": AuditForm(),
        "sites": [(site, _audits().filter(site=site).first()) for site in Site.objects.all()],
        "jobs": Job.objects.filter(kind="audit", state__in=ACTIVE),
        "unrepaired": unrepaired[:_FINDINGS_SHOWN],
        "unrepaired_count": unrepaired.count(),
        "page": page_of(request, _audits(), 20),
    }
    return render(request, "audits/index.html", context)


@needs(Ability.OVERSEE)
@require_safe
def detail(request: SignedIn, id: int) -> HttpResponse:
    audit = get_object_or_404(_audits(), id=id)
    page = page_of(request, audit.findings.select_related("cartridge__site"))
    return render(request, "audits/detail.html", {"audit": audit, "page": page})


@needs(Ability.OPERATE)
@require_POST
def start(request: SignedIn) -> HttpResponse:
    form = AuditForm(request.POST)
    if not form.is_valid():
        raise Rejected("There is no site of that name.")
    site = form.cleaned_data["site"]
    arguments = {"site": site.name if site else None, "repair": True}
    twin = Job.objects.filter(kind="audit", arguments=arguments, state__in=ACTIVE).first()
    return redirect("job", (twin or submit("audit", owner=request.user, **arguments)).id)


def _audits() -> QuerySet[Audit]:
    return (
        Audit.objects.select_related("site")
        .annotate(
            found=Count("findings"),
            unrepaired=Count("findings", filter=Q(findings__repaired_at=None)),
        )
        .order_by("-started_at")
    )
