"""Downloads: a recall brings packages back, and then its files can be fetched."""

from uuid import UUID

from django.http import FileResponse, Http404, HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_POST, require_safe

from preservation.access import downloads
from preservation.access.permissions import Ability, needs, packages_for, recalls_for
from preservation.access.recalls import request_recall
from preservation.catalogue.models import Package, Recall
from preservation.web.gate import SignedIn
from preservation.web.paging import page_of


@needs(Ability.RECALL)
@require_POST
def start(request: SignedIn, id: UUID) -> HttpResponse:
    package = get_object_or_404(packages_for(request.user), id=id)
    return redirect("recall", request_recall(request.user, [package]).id)


@needs(Ability.RECALL)
@require_safe
def index(request: SignedIn) -> HttpResponse:
    recalls = recalls_for(request.user).prefetch_related("packages")
    return render(request, "recalls/index.html", {"page": page_of(request, recalls)})


@needs(Ability.RECALL)
@require_safe
def detail(request: SignedIn, id: UUID) -> HttpResponse:
    recall = get_object_or_404(recalls_for(request.user), id=id)
    reasons = {failure["id"]: failure["reason"] for failure in recall.failures}
    packages = [(package, reasons.get(str(package.id))) for package in recall.packages.all()]
    return render(request, "recalls/detail.html", {"recall": recall, "packages": packages})


@needs(Ability.RECALL)
@require_safe
def contents(request: SignedIn, id: UUID, package: UUID) -> HttpResponse:
    recall, found = _recalled(request, id, package)
    page = page_of(request, downloads.files_of(recall, found))
    context = {"recall": recall, "package": found, "page": page}
    return render(request, "recalls/contents.html", context)


@needs(Ability.RECALL)
@require_safe
def bag(request: SignedIn, id: UUID, package: UUID, wrapping: str) -> StreamingHttpResponse:
    if not (chosen := downloads.WRAPPINGS.get(wrapping)):
        raise Http404
    return StreamingHttpResponse(
        chosen.stream(downloads.bag_of(*_recalled(request, id, package))),
        content_type=chosen.media_type,
        headers={"Content-Disposition": content_disposition_header(True, f"{package}.{wrapping}")},
    )


@needs(Ability.RECALL)
@require_safe
def file(request: SignedIn, id: UUID, package: UUID, file: int) -> FileResponse:
    recall, found = _recalled(request, id, package)
    row = get_object_or_404(downloads.files_of(recall, found), id=file)
    return FileResponse(
        downloads.path_of(recall, found, row).open("rb"),
        as_attachment=True,
        filename=str(row).rpartition("/")[2],
        content_type="application/octet-stream",  # deposited HTML must never run as our page
    )


def _recalled(request: SignedIn, id: UUID, package: UUID) -> tuple[Recall, Package]:
    recall = get_object_or_404(recalls_for(request.user), id=id)
    return recall, get_object_or_404(recall.packages, id=package)
