"""Reads whole records, whose lengths may not be known beforehand."""

from preservation.tape.errors import EndOfData
from preservation.tape.scsi.head import START, Head
from preservation.tape.scsi.link import Answer
from preservation.tape.scsi.mount import Mount
from preservation.units import KIB

FIRST_GUESS = 512 * KIB  # twice the usual record, and within what host adapters can carry


class RecordReader:
    def __init__(self, mount: Mount, head: Head) -> None:
        self._mount = mount
        self._head = head
        self._guess = FIRST_GUESS

    def read(self, size: int | None) -> bytes | None:
        if self._head.at_end:
            raise EndOfData
        place, asked = self._head.place or START, size or self._guess
        answer = self._head.read(asked)
        if answer.sense.end_of_data:
            raise EndOfData
        if answer.sense.filemark:
            if place == START:
                self._require_more()
            return None
        length = self._length(answer, asked)
        if not _is_whole(answer, asked, length):
            self._guess = max(self._guess, length)
            self._head.go_to(place)
            answer = self._head.read(length)
            if answer.sense.wrong_length or len(answer.data) != length:
                raise self._mount.fault("did not deliver the whole of a record")
        return answer.data[:length]

    def _length(self, answer: Answer, asked: int) -> int:
        if not answer.sense.wrong_length:
            return asked
        if answer.sense.information is None or answer.sense.information >= asked:
            raise self._mount.fault("did not tell the length of a record")
        return asked - answer.sense.information

    def _require_more(self) -> None:
        """Raise EndOfData if the tape has only one filemark, which is how many programs erase."""
        after = self._head.place or START
        if self._head.read(self._guess).sense.end_of_data:
            self._head.rewind()
            self._head.at_end = True
            raise EndOfData
        self._head.go_to(after)


def _is_whole(answer: Answer, asked: int, length: int) -> bool:
    """Return whether the whole of a short record came.

    Some devices deliver only as much of it as it fell short by, and some transports cannot tell
    how much came. Neither matters if the record fills half the request or less.
    """
    received = len(answer.data)
    return received == length or (received > length and asked >= 2 * length)
