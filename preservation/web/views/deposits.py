"""The pages for making a deposit, and for its progress and receipt."""

import hashlib
from collections.abc import Iterator
from typing import Any
from uuid import UUID, uuid4

from django import forms
from django.http import Http404, HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from preservation.accounts.permissions import (
    Ability,
    deposits_for,
    families_for,
    jobs_for,
    package_to_revise,
    uploads_for,
)
from preservation.actions.caller import Caller
from preservation.actions.deposits import deposit_upload
from preservation.catalogue.models import ACTIVE, Deposit, Family, Job, Package, User
from preservation.errors import StrongroomError, Unfinished
from preservation.filters.packages import DepositFilter
from preservation.http import ignored_fields
from preservation.http.responses import buffered
from preservation.ingest.deposits import INGEST, Receipt
from preservation.ingest.file_steps import FILE_STEPS
from preservation.ingest.uploads import Upload
from preservation.packages.descriptions import dublin_core
from preservation.web.fields import FormWithFiles, ManyFilesField, ManyFilesInput, NamedRowField
from preservation.web.gate import SignedIn, on_get, on_get_or_post
from preservation.web.paging import page_of

_TERMS = ("title", "creator", "date", "description", "subject", "identifier", "rights")
_REPEATABLE = ("creator", "subject")
_REPLACES = "Leave all of this empty to keep the description. Anything here replaces it whole."


def _lines(label: str, help_text: str = "") -> forms.CharField:
    widget = forms.Textarea({"rows": 2})
    return forms.CharField(label=label, help_text=help_text, required=False, widget=widget)


class DepositForm(FormWithFiles):
    """Takes a deposit's files or its held upload, its description, its family and its options."""

    file = ManyFilesField(label="Files", required=False)
    folder = ManyFilesField(
        label="Or a folder", required=False, widget=ManyFilesInput({"webkitdirectory": True})
    )
    title = forms.CharField(
        required=False, help_text="Without a description, the name serves as the title."
    )
    creator = _lines("Creators", "One on each line.")
    date = forms.CharField(required=False, help_text="As you would write it: 1931, or c. 1900.")
    description = _lines("Summary")
    subject = _lines("Subjects", "One on each line.")
    identifier = forms.CharField(required=False, help_text="Such as a reference code.")
    rights = forms.CharField(required=False)
    metadata = forms.FileField(
        label="Or attach a description",
        required=False,
        widget=forms.FileInput({"accept": ".xml,.csv"}),
        help_text="An XML record, such as Dublin Core, MODS or EAD, or a CSV sheet.",
    )
    family = NamedRowField(
        Family.objects.none(),
        initial=Family.DEFAULT,
        help_text="A family's packages share cartridges, depositors and a policy.",
        error_messages={"invalid_choice": "You have no family of that name."},
    )
    keep_packed = forms.BooleanField(
        label="Keep packed", required=False, help_text="A zip or a tar stays one file."
    )
    as_files = forms.BooleanField(
        label="Take as it is",
        required=False,
        help_text="What looks like a bag or a SIP is not checked as one.",
    )
    # It differs each time that the page is shown. See `idempotency_key`.
    showing = forms.UUIDField(required=False, initial=uuid4, widget=forms.HiddenInput)
    upload = forms.UUIDField(required=False, widget=forms.HiddenInput)  # set by the script

    def __init__(self, user: User, revises: Package | None, *args: Any) -> None:
        super().__init__(*args)
        self.user, self.revises = user, revises
        self.fields["family"].queryset = families_for(user)  # type: ignore[attr-defined]
        if revises:
            self.fields["family"].disabled = True
            self.fields["family"].initial = revises.family.name
            self.fields["family"].help_text = "A new version stays in its package's family."
            self.fields["title"].help_text = _REPLACES

    def clean(self) -> None:
        given = self.cleaned_data
        if given.get("file") or given.get("folder"):
            given["upload"] = None
        elif given.get("upload"):
            given["upload"] = uploads_for(self.user).filter(id=given["upload"]).first()
            if not given["upload"]:
                self.add_error("file", "The upload has expired. Choose the files again.")
        else:
            self.add_error("file", "Choose the files or the folder to deposit.")
        if given.get("metadata") and any(self._statements()):
            self.add_error("metadata", "Fill in the form or attach a description, not both.")

    def described(self) -> Upload | None:
        """Return the attached description, or a Dublin Core record of what was typed."""
        if attached := self.cleaned_data["metadata"]:
            return attached.name, attached.chunks()
        statements = list(self._statements())
        return ("dublin-core.xml", [dublin_core.written(statements)]) if statements else None

    def idempotency_key(self) -> str:
        """Return a key that is the same when a browser sends the form again.

        It covers the content too, since after Back the same copy of the form can send other files.
        """
        given = self.cleaned_data
        if given["upload"] or not given["showing"]:
            return ""
        choices = [given[name] for name in ("showing", "family", "keep_packed", "as_files")]
        digest = hashlib.sha256(ascii([choices, self.revises, *self._statements()]).encode())
        for part in filter(None, [*given["file"], *given["folder"], given["metadata"]]):
            digest.update(ascii((part.name, part.size)).encode())
            for chunk in part.chunks():
                digest.update(chunk)
        return digest.hexdigest()

    def _statements(self) -> Iterator[tuple[str, str]]:
        for term in _TERMS:
            text = self.cleaned_data.get(term, "")
            values = text.splitlines() if term in _REPEATABLE else [text]
            yield from ((term, value.strip()) for value in values if value.strip())


@on_get_or_post(deposit_upload)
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
    filters = DepositFilter(request.GET, deposits_for(request.user), user=request.user)
    filters.form.auto_id = "filter_%s"  # both forms have a `family`
    context = {
        "form": form,
        "filter_form": filters.form,
        "revises": revises,
        "arrived": form.cleaned_data.get("upload") if form.is_bound else None,
        "unfinished": uploads_for(request.user).filter(held=True, deposit=None)[:20],
        "page": page_of(request, filters.qs, 15),
    }
    return render(request, "deposits/index.html", context, status=status)


@on_get(Ability.READ)
def detail(request: SignedIn, id: UUID) -> HttpResponse:
    deposit = get_object_or_404(deposits_for(request.user), id=id)
    jobs = jobs_for(request.user).filter(kind=INGEST, state__in=ACTIVE, arguments__deposit=str(id))
    job = jobs.first()
    context = {"deposit": deposit, "job": job, "steps": _steps(deposit, job)}
    return render(request, "deposits/detail.html", context)


@on_get(Ability.READ)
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
