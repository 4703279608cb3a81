"""The jobs and duties of access."""

from typing import Any

from preservation.access import recalls
from preservation.catalogue.models import Recall
from preservation.jobs.queue import submit_once
from preservation.jobs.registry import duty, handles
from preservation.jobs.run import Run


@handles(recalls.RECALL)
def fulfil_recall(run: Run, recall: str) -> dict[str, Any]:
    return recalls.fulfil(run, Recall.objects.get(pk=recall))


@handles(recalls.EXPIRE_RECALLS)
def expire_recalls(run: Run) -> dict[str, Any]:
    overdue = list(recalls.overdue())
    for recall in overdue:
        recalls.expire(recall)
    return {"expired": len(overdue)}


@duty
def watch_recalls() -> None:
    """Deleting a large tree is too slow for a tick, so that is left to a job."""
    if recalls.overdue().exists():
        submit_once(recalls.EXPIRE_RECALLS)
