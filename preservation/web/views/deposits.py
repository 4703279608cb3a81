"""The pages for making a deposit, and for its progress and receipt."""

from uuid import UUID

from django.http import Http404, HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from preservation.accounts.permissions import (
    Ability,
    deposits_for,
    jobs_for,
    needs,
    package_to_revise,
    uploads_for,
)
from preservation.actions.caller import Caller
from preservation.actions.deposits import deposit_upload
from preservation.catalogue.models import ACTIVE, Deposit, Job
from preservation.errors import StrongroomError, Unfinished
from preservation.filters.packages import DepositFilter
from preservation.http import ignored_fields
from preservation.http.buffered import buffered
from preservation.ingest.deposit_states import INGEST
from preservation.ingest.file_steps import FILE_STEPS
from preservation.ingest.receipts import Receipt
from preservation.web.deposit_form import DepositForm
from preservation.web.form_pages import form_page
from preservation.web.gate import SignedIn
from preservation.web.paging import page_of


@needs(deposit_upload)
@form_page
def index(request: SignedIn) -> HttpResponse:
    try:
        revised = UUID(named) if (named := request.GET.get("revises")) else None
    except ValueError:
        raise Http404 from None
    revises = package_to_revise(request.user, revised) if revised else None
    form, status = DepositForm(request.user, revises), 200
    if request.method == "POST":
        form, status = DepositForm(request.user, revises, request.POST, request.FILES), 400
        try:
            if form.is_valid():
                return redirect("deposit", _receive(form).id)
        except StrongroomError as error:
            form.add_error(None, str(error))
            status = 503 if isinstance(error, Unfinished) else 400
    context = {
        "form": form,
        "revises": revises,
        "arrived": form.cleaned_data.get("upload") if form.is_bound else None,
        "unfinished": uploads_for(request.user).filter(held=True, deposit=None)[:20],
        "page": page_of(request, DepositFilter(request.GET, deposits_for(request.user)).qs, 15),
    }
    return render(request, "deposits/index.html", context, status=status)


@needs(Ability.READ)
@require_safe
def detail(request: SignedIn, id: UUID) -> HttpResponse:
    deposit = get_object_or_404(deposits_for(request.user), id=id)
    jobs = jobs_for(request.user).filter(kind=INGEST, state__in=ACTIVE, arguments__deposit=str(id))
    job = jobs.first()
    context = {"deposit": deposit, "job": job, "steps": _steps(deposit, job)}
    return render(request, "deposits/detail.html", context)


@needs(Ability.READ)
@require_safe
def receipt(request: SignedIn, id: UUID) -> StreamingHttpResponse:
    return StreamingHttpResponse(
        buffered(Receipt(get_object_or_404(deposits_for(request.user), id=id)).as_checksums()),
        content_type="text/plain; charset=utf-8",
        headers={"Content-Disposition": f'attachment; filename="receipt-{id}.txt"'},
    )


def _steps(deposit: Deposit, job: Job | None) -> list[tuple[str, str]]:
    """Return each step's label, and whether it is `done`, `running` or `ahead`."""
    labels = {  # by the name under which the job reports the step
        "Surveying": "Listing the files",
        "Packing": "Packing them, with a SHA-256 for each",
        "Describing": "Reading the description",
        **{step.name: step.name for step in FILE_STEPS if step.is_enabled()},
        "Writing tag files": "Writing the manifests",
        "Recording": "Entering it in the catalogue",
    }
    names, current = list(labels), job.progress.get("step") if job else None
    now = len(names) if deposit.package_id else names.index(current) if current in names else -1
    return [
        (label, "done" if place < now else "running" if place == now else "ahead")
        for place, label in enumerate(labels.values())
    ]


def _receive(form: DepositForm) -> Deposit:
    given = form.cleaned_data
    return deposit_upload(
        Caller(form.user),
        given["upload"] or [part.upload() for part in given["file"] + given["folder"]],
        given["family"].name,
        form.revises,
        metadata=form.described(),
        keep_packed=given["keep_packed"],
        as_files=given["as_files"],
        idempotency_key=form.idempotency_key(),
        warnings=ignored_fields.warnings(),
    )
