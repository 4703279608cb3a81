"""Audits, and the damage that they find."""

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST, require_safe

from preservation.accounts.permissions import Ability, needs
from preservation.actions.audits import start_audit
from preservation.actions.caller import Caller
from preservation.audit.due_sets import SCHEDULED_AUDIT
from preservation.audit.overview import audits_with_totals
from preservation.audit.tasks import AUDIT
from preservation.catalogue.models import ACTIVE, Finding, Job, Site
from preservation.errors import Rejected
from preservation.filters.storage import AuditFilter, FindingFilter
from preservation.storage.backends import site_status
from preservation.web.form_pages import to_job
from preservation.web.gate import SignedIn
from preservation.web.paging import page_of

_FINDINGS_SHOWN = 50


class AuditForm(forms.Form):
    site = forms.ModelChoiceField(
        Site.objects.all(), to_field_name="name", required=False, empty_label="Every site"
    )


@needs(Ability.OVERSEE)
@require_safe
def index(request: SignedIn) -> HttpResponse:
    site_status.note_absent_folders()
    filters = AuditFilter(request.GET, audits_with_totals())
    unrepaired = Finding.objects.filter(repaired_at=None).select_related("cartridge__site")
    context = {
        "start": AuditForm(auto_id="start_%s"),
        "form": filters.form,
        "sites": [
            (site, audits_with_totals().filter(site=site).first()) for site in Site.objects.all()
        ],
        "damaged": set(unrepaired.values_list("cartridge__site", flat=True)),
        "jobs": Job.objects.filter(kind__in=(AUDIT, SCHEDULED_AUDIT), state__in=ACTIVE),
        "unrepaired": unrepaired[:_FINDINGS_SHOWN],
        "unrepaired_count": unrepaired.count(),
        "page": page_of(request, filters.qs, 20),
    }
    return render(request, "audits/index.html", context)


@needs(Ability.OVERSEE)
@require_safe
def detail(request: SignedIn, id: int) -> HttpResponse:
    audit = get_object_or_404(audits_with_totals(), id=id)
    page = page_of(request, audit.findings.select_related("cartridge__site"))
    return render(request, "audits/detail.html", {"audit": audit, "page": page})


@needs(start_audit)
@require_POST
def start(request: SignedIn) -> HttpResponse:
    form = AuditForm(request.POST)
    if not form.is_valid():
        raise Rejected("There is no site of that name.")
    return to_job(start_audit(Caller(request.user), form.cleaned_data["site"]))


@needs(Ability.OVERSEE)
@require_safe
def findings(request: SignedIn) -> HttpResponse:
    filters = FindingFilter(request.GET, Finding.objects.select_related("cartridge__site"))
    page = page_of(request, filters.qs)
    return render(request, "audits/all_findings.html", {"form": filters.form, "page": page})
