"""Opens requests to the operator, such as to fetch a cartridge, waits, and records the answers."""

import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.utils import timezone

from preservation.catalogue.models import Cartridge, Job, OperatorRequest, RequestState
from preservation.config.current import options
from preservation.errors import Rejected, Unfinished
from preservation.jobs.dead_workers import is_held
from preservation.jobs.run import AWAITED_REQUESTS, Run
from preservation.units import format_duration

AWAITED_SUPPLIES = "wanting"  # in a job's progress: the blanks and drives that it waits for
# In seconds. The pauses grow with the wait, since a look costs a library real work.
_SHORTEST_PAUSE, _LONGEST_PAUSE, _LONGEST_BETWEEN_LOOKS = 0.05, 1.0, 15.0
Action = OperatorRequest.Action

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


class CartridgeOut(Unfinished):
    """Nobody brought a cartridge. That is never damage, so this is not a CartridgeError."""

    def __init__(self, barcode: str, why: str) -> None:
        super().__init__(
            f"The request for cartridge {barcode} {why}. Nothing is written off; "
            "try again when someone can see to it."
        )


def refusals(run: Run, barcodes: Collection[str]) -> dict[str, CartridgeOut]:
    """Return the cartridges that the job must not ask for: all, once a request has expired."""
    ended = _asked_by(run).filter(state__in=(RequestState.DECLINED, RequestState.EXPIRED))
    answers = dict(ended.values_list("cartridge__barcode", "state"))
    refused = {code: _declined(code) for code in barcodes if code in answers}
    if expired := [code for code, state in answers.items() if state == RequestState.EXPIRED]:
        return refused | dict.fromkeys(barcodes, _expired(expired[0]))
    return refused


def ask_and_wait(
    run: Run,
    action: Action,
    texts: Mapping[Cartridge, str],
    is_met: Callable[[OperatorRequest], bool],
) -> None:
    """Return once `is_met` has held for each cartridge. Raises CartridgeOut or Interrupted."""
    for refusal in refusals(run, [cartridge.barcode for cartridge in texts]).values():
        raise refusal
    asked = [_open(run, action, cartridge, text) for cartridge, text in texts.items()]
    before = {key: run.job.progress.get(key, 0) for key in ("done", "total")}
    before["step"] = run.job.progress.get("step", run.job.kind)
    try:
        _wait(run, asked, is_met)
    finally:
        for request in asked:
            close(request, RequestState.LAPSED)
        run.job.progress |= before
        run.job.progress.pop(AWAITED_REQUESTS, None)
    run.remember()


def _wait(run: Run, left: list[OperatorRequest], is_met: Callable[[OperatorRequest], bool]) -> None:
    began = next_look = time.monotonic()
    while True:
        for request in left:
            request.refresh_from_db(fields=["state", "note"])
            if request.state == RequestState.DECLINED:
                raise _declined(request.cartridge.barcode)
        waited = time.monotonic() - began
        is_over = waited > options().tape.operator_wait.total_seconds()
        is_confirmed = any(request.state == RequestState.CONFIRMED for request in left)
        if is_over or is_confirmed or time.monotonic() >= next_look:
            next_look = time.monotonic() + min(waited / 10, _LONGEST_BETWEEN_LOOKS)
            met = [request for request in left if is_met(request)]
            for request in met:
                close(request, RequestState.MET)
            if not (left := [request for request in left if request not in met]):
                return
        if is_over:
            for request in left:
                close(request, RequestState.EXPIRED)
            raise _expired(left[0].cartridge.barcode)
        run.job.progress[AWAITED_REQUESTS] = [f"Request {each.pk}: {each.words}" for each in left]
        run.step(f"Waiting for the operator: {', '.join(each.cartridge.barcode for each in left)}")
        time.sleep(min(max(waited / 10, _SHORTEST_PAUSE), _LONGEST_PAUSE))


def _open(run: Run, action: Action, cartridge: Cartridge, text: str) -> OperatorRequest:
    """Open a request, or return the one left open by a part of the job that changed hosts."""
    same = _asked_by(run).filter(cartridge=cartridge, action=action, state__in=PENDING)
    job = _top_job(run.job)
    return same.first() or cartridge.requests.create(
        action=action, text=text, job=job, attempt=job.attempts
    )


def _asked_by(run: Run) -> QuerySet[OperatorRequest]:
    job = _top_job(run.job)
    return OperatorRequest.objects.filter(job=job, attempt=job.attempts)


def _top_job(job: Job) -> Job:
    """Return the top-level job of which this is a part. That is the one that a person knows."""
    return _top_job(job.parent) if job.parent else job


def _declined(barcode: str) -> CartridgeOut:
    return CartridgeOut(barcode, "was declined")


def _expired(barcode: str) -> CartridgeOut:
    patience = format_duration(options().tape.operator_wait)
    return CartridgeOut(barcode, f"was not met within {patience}")
