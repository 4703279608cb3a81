"""Limits how often the API may be called.

The counts are in a file of fixed size that every server process shares. In the catalogue, each
request would wait for a sync, and for whichever job holds the write lock.
"""

import fcntl
import logging
import os
import struct
import time
from typing import TYPE_CHECKING

from django.utils.crypto import salted_hmac
from rest_framework.exceptions import Throttled
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from preservation.config.current import home, options

if TYPE_CHECKING:  # rest_framework.views imports this module
    from rest_framework.views import APIView

log = logging.getLogger(__name__)

_MINUTE = 60
_SLOTS = 2**16
_SLOT = struct.Struct("<QQQ")  # whose it is, when their minute began, and their count


class PerUser(BaseThrottle):
    """Limits each user's requests per minute, across all their tokens."""

    def allow_request(self, request: Request, view: "APIView") -> bool:
        who = f"user {request.user.pk}" if request.user.pk else f"address {_address(request)}"
        spend(who, options().web.requests_per_minute, "Too many requests.")
        return True


def count_bad_token(request: Request) -> None:
    """Count a bad token against its address. Good tokens from that address still work."""
    allowance = options().web.bad_tokens_per_minute
    spend(f"bad token {_address(request)}", allowance, "Too many requests with a bad token.")


def spend(who: str, allowance: int, complaint: str) -> None:
    """Count one request, and refuse it if it is past the minute's allowance. 0 allows any."""
    if not allowance:
        return
    try:
        count, seconds_left = _count(who)
    except OSError as error:  # a full disk must not stop people from reading
        log.warning("API requests are not being counted: %s", error)
        return
    if count > allowance:
        raise Throttled(seconds_left, complaint)


def _count(who: str) -> tuple[int, int]:
    # The hash is keyed, so that nobody can choose to share a slot and so wipe a count.
    key = int.from_bytes(salted_hmac(__name__, who).digest()[:8])
    offset = key % _SLOTS * _SLOT.size
    descriptor = os.open(home().throttle_file, os.O_RDWR | os.O_CREAT, 0o600)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        now = int(time.time())
        slot = os.pread(descriptor, _SLOT.size, offset).ljust(_SLOT.size, b"\0")
        owner, began, count = _SLOT.unpack(slot)
        if owner != key or not began <= now < began + _MINUTE:
            began, count = now, 0
        os.pwrite(descriptor, _SLOT.pack(key, began, count + 1), offset)
    finally:
        os.close(descriptor)
    return count + 1, began + _MINUTE - now


def _address(request: Request) -> str:
    return str(request.META.get("REMOTE_ADDR", ""))
