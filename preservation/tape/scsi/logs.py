"""Turns a drive's log pages into a report of one mount."""

from collections import Counter
from contextlib import suppress
from time import monotonic

from preservation.tape.devices import DriveReport
from preservation.tape.errors import TapeError
from preservation.tape.generations import generation_of
from preservation.tape.scsi import commands, pages
from preservation.tape.scsi.drive_session import DriveSession
from preservation.units import HOUR

PAUSE = 5  # seconds without a record, by which a drive's buffer has run empty or full

Readings = dict[pages.Parameter, int]


class Logs:
    """The counters of one job's use of one cartridge.

    A cartridge may stay in the drive from job to job, and some counters run for life. So only
    their increase since `start` is reported.
    """

    def __init__(self, mount: DriveSession) -> None:
        self._mount = mount
        self._before: Readings | None = None
        self._seen: Counter[str] = Counter()  # by the host, for what the drive does not count
        self._last_record: float | None = None

    def start(self) -> None:
        """Take the first readings. A drive that cannot report must not fail the job."""
        if self._before is None:
            with suppress(TapeError):
                self._before = self._readings()

    def note_record(self, *, read: int = 0, written: int = 0) -> None:
        last, self._last_record = self._last_record, monotonic()
        paused = last is not None and self._last_record - last >= PAUSE
        self._seen.update(read=read, written=written, stops=paused)

    def note_unreadable(self) -> None:
        self._seen["unreadable"] += 1

    def note_seek(self) -> None:
        self._last_record = None

    def note_sync(self) -> None:
        self._last_record = None
        self._seen["stops"] += 1

    def report(self) -> DriveReport:
        rise = self._rise()
        flags = pages.raised_flags(self._page(pages.TAPE_ALERT))  # reading lowers them
        seen, self._seen = self._seen, Counter()

        def errors(code: int) -> int:
            return sum(rise.get((page, code), 0) for page in pages.ERROR_PAGES)

        read = rise.get(pages.BYTES_READ) or seen["read"]
        written = rise.get(pages.BYTES_WRITTEN) or seen["written"]
        passes, seconds = self._streaming(read + written)
        hours = rise.get(pages.MOTION_HOURS)
        return DriveReport(
            soft_errors=errors(pages.CORRECTED),
            retries=errors(pages.RETRIED),
            hard_errors=errors(pages.UNCORRECTED) or seen["unreadable"],
            alerts=flags,
            bytes_read=read,
            bytes_written=written,
            passes=rise.get(pages.MIDDLE_PASSES) or passes,
            motion_seconds=seconds if hours is None else hours * HOUR,
            underruns=seen["stops"],
        )

    def _rise(self) -> Readings:
        """Return each counter's increase. One that has fallen was restarted, as by a reset."""
        if (before := self._before) is None:
            return {}
        now = self._before = self._readings()
        return {
            name: count - before[name] if count >= before[name] else count
            for name, count in now.items()
            if name in before
        }

    def _streaming(self, size: int) -> tuple[float, float]:
        """Return the fewest passes and seconds that so many bytes take."""
        if not (generation := generation_of(self._mount.barcode)):
            return 0.0, 0.0
        return size / generation.capacity * (generation.wraps or 0), size / generation.rate

    def _readings(self) -> Readings:
        """Read the counters. A missing error counter is zero, and any other missing one unknown."""
        readings = {(page, code): 0 for page in pages.ERROR_PAGES for code in pages.ERROR_CODES}
        for page in pages.COUNTING_PAGES:
            readings |= {(page, code): count for code, count in self._page(page).items()}
        return readings

    def _page(self, page: int) -> dict[int, int]:
        return pages.log_parameters(page, self._mount.optional(commands.log_sense(page)))
