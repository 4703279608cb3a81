"""The index record that follows each write. docs/format.md gives its keys."""

import gzip
import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from io import BytesIO
from typing import Any

from preservation.tape.label import FORMAT_VERSION

MAGIC = b"STRONGROOM INDEX "

Json = dict[str, Any]


@dataclass(frozen=True)
class Index:
    """An index record: what one write put on tape, and the histories of its packages."""

    facts: Json
    packed_histories: bytes  # compressed, as they would otherwise outweigh small packages
    format: int = 1  # the earliest whose readers understand it

    def encode(self) -> bytes:
        body = json.dumps(self.facts).encode() + b"\n" + self.packed_histories
        return _first_line(self.format, hashlib.sha256(body).hexdigest()) + body

    @classmethod
    def decode(cls, content: bytes) -> "Index | None":
        """Parse an index record. Return None unless `content` is whole and undamaged."""
        first_line, newline, body = content.partition(b"\n")
        checksum = hashlib.sha256(body).hexdigest()
        for number in range(1, FORMAT_VERSION + 1):
            if first_line + newline == _first_line(number, checksum):
                facts, _, histories = body.partition(b"\n")
                return cls(json.loads(facts), histories, number)
        return None

    def histories(self) -> Iterator[Json]:
        return map(json.loads, gzip.GzipFile(fileobj=BytesIO(self.packed_histories)))


def pack_histories(histories: Iterable[Json]) -> bytes:
    lines = "".join(json.dumps(history) + "\n" for history in histories)
    return gzip.compress(lines.encode(), compresslevel=6, mtime=0)


def _first_line(format: int, checksum: str) -> bytes:
    return MAGIC + f"{format} {checksum}\n".encode()
