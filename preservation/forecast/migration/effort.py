"""Mounts and drive time, counted as the cartridges would be loaded."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass
class Effort:
    mount_seconds: float  # to load, seek, rewind and put away
    mounts: int = 0
    blanks: int = 0
    drive_seconds: float = 0
    elapsed_seconds: float = 0

    def deck(self, streaming: Iterable[float], drives: int) -> None:
        """Mount cartridges, `drives` at a time, each to stream for so many seconds.

        Those that are mounted together keep their drives until the slowest is done.
        """
        seconds = sorted(streaming, reverse=True)
        self.mounts += len(seconds)
        for first in range(0, len(seconds), drives):
            together = seconds[first : first + drives]
            self.elapsed_seconds += self.mount_seconds + together[0]
            self.drive_seconds += (self.mount_seconds + together[0]) * len(together)
