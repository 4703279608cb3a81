"""Recognises a request that was sent before, for the pages and the API.

A request claims its key in the catalogue before it acts, so this holds across processes and hosts.
"""

import hashlib
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.db.models import Q
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.datastructures import MultiValueDict

from preservation.catalogue.locks import delete_if_any, lock_name, shared_transaction
from preservation.catalogue.models import HandledRequest, User
from preservation.errors import Unfinished
from preservation.jobs.registry import periodic

KEPT = timedelta(days=30)
LONGEST_WAIT = 30.0  # seconds, for the outcome of the first sending
_PAUSE = 0.05


@dataclass(frozen=True)
class Sending:
    """One sending of a request: digests of its user and token, and of what it asks for."""

    key: str
    content: str

    @classmethod
    def of(cls, user: User, token: str, address: str, fields: Iterable[Any]) -> "Sending":
        """`fields` are the names and values of the request's body."""
        content = salted_hmac("repeats", ascii(address), algorithm="sha256")
        for value in fields:
            if isinstance(value, UploadedFile):
                content.update(ascii((value.name, value.size)).encode())
                for chunk in value.chunks():
                    content.update(chunk)
            else:
                content.update(ascii(value).encode())
        return cls(
            hashlib.sha256(ascii((user.pk, token)).encode()).hexdigest(), content.hexdigest()
        )

    def claim(self, *, may_differ: bool = False) -> HandledRequest | None:
        """Return the earlier request with this key, once it has ended. Without one, take the key.

        With `may_differ`, an earlier request that asked for something else gives up the key.
        """
        deadline = time.monotonic() + LONGEST_WAIT
        while True:
            with shared_transaction():
                lock_name(f"request {self.key}")
                first = HandledRequest.objects.filter(~_expired(), key=self.key).first()
                if not first or (first.outcome and may_differ and first.content != self.content):
                    HandledRequest(self.key, self.content).save()
                    return None
            if first.outcome:
                return first
            if time.monotonic() > deadline:
                raise Unfinished(
                    "This was sent before, and is still being handled or was interrupted. "
                    "Check whether it took effect before you ask for it again."
                )
            time.sleep(_PAUSE)

    @shared_transaction()
    def finish(self, outcome: dict[str, Any] | None) -> None:
        """Record the outcome. None frees the key, so that a refused request can be sent again."""
        claimed = HandledRequest.objects.filter(key=self.key)
        if outcome:
            claimed.update(outcome=outcome)
        else:
            claimed.delete()


@periodic
def forget_old_requests() -> None:
    delete_if_any(HandledRequest.objects.filter(_expired()))


def _expired() -> Q:
    return Q(received_at__lt=timezone.now() - KEPT)


def names_and_values(*parts: MultiValueDict[str, Any]) -> Iterator[Any]:
    for part in parts:
        for name, values in part.lists():
            yield [name]  # in a list, so that no value can be taken for a name
            yield from values
