"""Opens a job's requests to the operator, and waits until they are met, declined or expired."""

import time
from collections.abc import Callable, Collection, Mapping

from django.db.models import QuerySet

from preservation.catalogue.models import Cartridge, Job, OperatorRequest, RequestState
from preservation.config.current import options
from preservation.errors import Unfinished
from preservation.jobs.run import Run
from preservation.storage.operator_requests import answering
from preservation.units import format_duration

AWAITED_REQUESTS = "asking"  # in a job's progress: a line for each request that it waits on
AWAITED_SUPPLIES = "wanting"  # likewise, for blanks and drives, which no request names

# In seconds. The pauses grow with the wait, since a look costs a library real work.
_SHORTEST_PAUSE, _LONGEST_PAUSE, _LONGEST_BETWEEN_LOOKS = 0.05, 1.0, 15.0

Action = OperatorRequest.Action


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
            answering.close(request, RequestState.LAPSED)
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
                answering.close(request, RequestState.MET)
            if not (left := [request for request in left if request not in met]):
                return
        if is_over:
            for request in left:
                answering.close(request, RequestState.EXPIRED)
            raise _expired(left[0].cartridge.barcode)
        _show_progress(run, left)
        time.sleep(min(max(waited / 10, _SHORTEST_PAUSE), _LONGEST_PAUSE))


def _show_progress(run: Run, left: list[OperatorRequest]) -> None:
    barcodes = ", ".join(request.cartridge.barcode for request in left)
    lines = [f"Request {request.pk}: {request.words}" for request in left]
    run.job.progress[AWAITED_REQUESTS] = lines
    run.step(f"Waiting for the operator: {barcodes}")


def _open(run: Run, action: Action, cartridge: Cartridge, text: str) -> OperatorRequest:
    """Open a request, or return the one left open by a part of the job that changed hosts."""
    same = _asked_by(run).filter(cartridge=cartridge, action=action, state__in=answering.PENDING)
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
