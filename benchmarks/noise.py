"""Files of random bytes, written in little memory."""

from pathlib import Path
from random import Random

from preservation.units import MIB


def write_noise(path: Path, size: int, dice: Random) -> None:
    with path.open("wb") as file:
        for start in range(0, size, MIB):
            file.write(dice.randbytes(min(MIB, size - start)))
