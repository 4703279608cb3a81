"""Lists the requests to the operator, and records the answers to them."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.utils import timezone

from preservation.catalogue.models import Cartridge, OperatorRequest, RequestState
from preservation.errors import Rejected
from preservation.jobs.holders import is_held

PENDING = (RequestState.OPEN, RequestState.CONFIRMED)
_ALREADY_DONE = (RequestState.MET, RequestState.CONFIRMED)


def pending() -> QuerySet[OperatorRequest]:
    return OperatorRequest.objects.filter(state__in=PENDING)


def open_requests() -> list[OperatorRequest]:
    """Return the requests that are still awaited. It changes nothing, so a page may call it."""
    rows = pending().select_related("cartridge__site", "job")
    return [request for request in rows if not _is_orphan(request)]


def close_orphans() -> None:
    """Close the requests whose job has ended or died."""
    for request in pending().exclude(job=None).select_related("job"):
        if _is_orphan(request):
            close(request, RequestState.LAPSED)


def confirm(number: int, by: str = "") -> OperatorRequest:
    """Record that the operator has done it. The job then looks, and asks again if it is not so."""
    return _answer(number, state=RequestState.CONFIRMED, answered_by=by, note="")


def decline(number: int, by: str = "") -> OperatorRequest:
    """Make the job do without the cartridge. Nothing is written off, and the next job may ask."""
    return _answer(number, state=RequestState.DECLINED, answered_by=by, closed_at=timezone.now())


def close(request: OperatorRequest, state: RequestState) -> None:
    pending().filter(pk=request.pk).update(state=state, closed_at=timezone.now())


def ask_again(request: OperatorRequest, why: str) -> bool:
    """Reopen a request with a note. Return False, and do nothing, if it was just answered."""
    unchanged = pending().filter(pk=request.pk, state=request.state)
    if is_asked := bool(unchanged.update(state=RequestState.OPEN, note=why)):
        request.state, request.note = RequestState.OPEN, why
    return is_asked


def barcode_and_shelf(cartridge: Cartridge) -> str:
    return f"{cartridge} (kept at {cartridge.shelf})" if cartridge.shelf else cartridge.barcode


@dataclass(frozen=True)
class RequestSummary:
    """A request to the operator, as commands report it."""

    id: int
    site: str
    barcode: str
    shelf: str
    action: str
    text: str
    state: str
    job: UUID | None
    created_at: datetime


def summarise_request(request: OperatorRequest) -> RequestSummary:
    cartridge = request.cartridge
    return RequestSummary(
        request.pk,
        cartridge.site.name,
        cartridge.barcode,
        cartridge.shelf,
        request.action,
        request.words,
        request.state,
        request.job_id,
        request.created_at,
    )


def _is_orphan(request: OperatorRequest) -> bool:
    job = request.job
    return job is not None and not (job.attempts == request.attempt and is_held(job))


def _answer(number: int, **answer: Any) -> OperatorRequest:
    close_orphans()
    row = OperatorRequest.objects.filter(pk=number).select_related("cartridge__site")
    was_pending = row.filter(state__in=PENDING).update(**answer)
    if not (request := row.first()):
        raise Rejected(f"There is no request {number}. `strongroom requests` lists them.")
    # A job that notices the cartridge by itself can be quicker than the operator's word.
    if not was_pending and (request.state, answer["state"]) != _ALREADY_DONE:
        raise Rejected(f"Request {number} is closed: {request.get_state_display().lower()}.")
    return request
