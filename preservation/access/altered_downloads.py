"""Records that a prepared download has changed on disk, and has it prepared again."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import transaction

from preservation.access import recalls
from preservation.access.prepared_files import PreparedFileAltered
from preservation.accounts.permissions import Hidden
from preservation.catalogue.models import ACTIVE, PackageState, Recall, RecallState
from preservation.errors import StrongroomError, Unfinished

log = logging.getLogger(__name__)


class BeingPreparedAgain(Unfinished):
    """The download changed on disk, and its links will work once it has been recalled again."""

    def __init__(self, recall: Recall) -> None:
        super().__init__(
            f"This download changed on the server after it was prepared: {recall.alteration} "
            "It is being prepared again from the archive's copies. Fetch it when it is ready."
        )


@contextmanager
def handling_alterations(recall: Recall) -> Iterator[None]:
    """Record a `PreparedFileAltered` raised inside, and raise the error to show to the user."""
    try:
        yield
    except PreparedFileAltered as error:
        recalls.folder_of(recall)  # raises if the spool is offline, which alters nothing
        raise _record(recall, error) from error


@transaction.atomic
def _record(as_seen: Recall, error: PreparedFileAltered) -> StrongroomError:
    recall = Recall.objects.select_related("job").get(pk=as_seen.pk)
    if recall.job_id == as_seen.job_id:  # otherwise another request met it first
        deleted = recall.packages.filter(pk=error.bag.name, state=PackageState.DELETED)
        if recall.state != RecallState.READY or deleted.exists():
            return Hidden("This download has expired, or its package has been deleted.")
        log.warning("Download %s was altered in the spool: %s", recall, error)
        recalls.record_alteration(recall, error)
        recalls.prepare_again(recall)
    return BeingPreparedAgain(recall)


def require_not_being_prepared_again(recall: Recall) -> None:
    if recall.altered_at and recall.job.state in ACTIVE:
        raise BeingPreparedAgain(recall)
