"""The ways in which a transfer can fail."""

from preservation.errors import Rejected, Unfinished


class BucketOffline(Unfinished):
    """The bucket did not answer, or refused us. That says nothing about what it holds."""


class RequestRefused(BucketOffline):
    """The server said no, so the request is known to have had no effect."""


class NotInBucket(Unfinished):
    """The bucket answered, and has no such object."""

    def __init__(self, key: str) -> None:
        super().__init__(f"The bucket does not hold {key}.")


class ArrivedDamaged(Unfinished):
    """The bytes that arrived are not those that were sent, and were not kept."""


class NoRoomToFetch(Unfinished):
    """This host's disk cannot take the object."""


class TooLarge(Rejected):
    """No one object can hold the file."""
