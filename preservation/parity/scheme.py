"""A scheme d+p: the numbers of data strips and parity strips in a group."""

import re
from dataclasses import dataclass

from preservation.errors import WrongUsage

MAX_DATA = 16
MAX_PARITY = 4  # ISA-L's Vandermonde matrix decodes every loss only up to 16+4


@dataclass(frozen=True)
class Scheme:
    data: int
    parity: int

    def __post_init__(self) -> None:
        if not (1 <= self.data <= MAX_DATA and 0 <= self.parity <= MAX_PARITY):
            raise WrongUsage(
                f"The scheme {self} is out of range: at most {MAX_DATA}+{MAX_PARITY}, "
                "with at least one data cartridge."
            )

    @classmethod
    def parse(cls, text: str) -> "Scheme":
        match = re.fullmatch(r"\s*(\d+)\s*\+\s*(\d+)\s*", text)
        if not match:
            raise WrongUsage(f"{text!r} is not a scheme. Write data+parity, like 8+2.")
        return cls(int(match[1]), int(match[2]))

    @property
    def width(self) -> int:
        return self.data + self.parity

    def __str__(self) -> str:
        return f"{self.data}+{self.parity}"
