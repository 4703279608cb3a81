"""Handing something in, and following what becomes of it."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_http_methods, require_safe

from preservation.access.permissions import Ability, deposits_for, jobs_for, needs
from preservation.catalogue.models import ACTIVE, Deposit
from preservation.errors import StrongroomError, Unfinished
from preservation.ingest.states import JOB
from preservation.ingest.uploads import receive_upload
from preservation.web.forms import DepositForm
from preservation.web.gate import SignedIn
from preservation.web.paging import page_of


@needs(Ability.DEPOSIT)
@require_http_methods(["GET", "HEAD", "POST"])
def index(request: SignedIn) -> HttpResponse:
    form, status = DepositForm(request.user), 200
    if request.method == "POST":
        form, status = DepositForm(request.user, request.POST, request.FILES), 400
        try:
            if form.is_valid():
                return redirect("deposit", _receive(request, form).id)
        except StrongroomError as error:
            form.add_error(None, str(error))
            status = 503 if isinstance(error, Unfinished) else 400
    context = {"form": form, "page": page_of(request, deposits_for(request.user), 15)}
    return render(request, "deposits/index.html", context, status=status)


@needs(Ability.READ)
@require_safe
def detail(request: SignedIn, id: UUID) -> HttpResponse:
    deposit = get_object_or_404(deposits_for(request.user), id=id)
    jobs = jobs_for(request.user).filter(kind=JOB, state__in=ACTIVE, arguments__deposit=str(id))
    return render(request, "deposits/detail.html", {"deposit": deposit, "job": jobs.first()})


def _receive(request: SignedIn, form: DepositForm) -> Deposit:
    given = form.cleaned_data
    return receive_upload(
        [part.upload() for part in given["file"] + given["folder"]],
        given["family"],
        request.user,
        metadata=given["metadata"].upload() if given["metadata"] else None,
        keep_packed=given["keep_packed"],
        as_files=given["as_files"],
        idempotency_key=form.idempotency_key(),
    )
