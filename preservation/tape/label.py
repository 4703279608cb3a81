"""The label in tape file 0, which identifies a cartridge and carries a program that reads it."""

import hashlib
import json
from dataclasses import asdict, dataclass
from importlib.resources import files
from itertools import pairwise

FORMAT_VERSION = 2  # of new labels. A cartridge takes its label's format, and earlier ones
VOL1_SIZE = 80

_FACTS = b"\n# STRONGROOM LABEL "
_CHECKSUM = b"# sha256 "


@dataclass(frozen=True)
class Label:
    barcode: str
    archive: str
    site: str
    block_size: int
    format: int = FORMAT_VERSION

    def encode(self, program: bytes = b"") -> bytes:
        """Return the VOL1 record and then text that `python3 -x` runs: by default, our program."""
        vol1 = f"VOL1{self.barcode[:6]:6}{'':14}{'STRONGROOM':13}{'':42}4".encode("ascii")
        program = program or files("preservation.tape").joinpath("recovery.py").read_bytes()
        text = vol1 + _FACTS + json.dumps(asdict(self)).encode() + b"\n" + program
        return text + _checksum_line(text)

    def was_begun_in(self, content: bytes) -> bool:
        """Return whether `content` is the start of this label, perhaps with a record repeated."""
        whole = self.encode()
        edges = [0, *range(VOL1_SIZE, len(whole), self.block_size), len(whole)]
        doubled = (whole[:end] + whole[start:end] for start, end in pairwise(edges))
        return whole.startswith(content) or content in doubled

    @staticmethod
    def program_in(content: bytes) -> bytes:
        """Return the recovery program that a label carries."""
        return content.rpartition(_CHECKSUM)[0].partition(_FACTS)[2].partition(b"\n")[2]

    @classmethod
    def decode(cls, content: bytes) -> "Label | None":
        """Parse a label. Return None unless `content` is whole and undamaged."""
        text = content.rpartition(_CHECKSUM)[0]
        if not text.startswith(_FACTS, VOL1_SIZE) or content != text + _checksum_line(text):
            return None
        facts = json.loads(text[VOL1_SIZE + len(_FACTS) :].partition(b"\n")[0])
        return cls(**{name: facts[name] for name in cls.__dataclass_fields__})


def _checksum_line(text: bytes) -> bytes:
    return _CHECKSUM + hashlib.sha256(text).hexdigest().encode() + b"\n"
