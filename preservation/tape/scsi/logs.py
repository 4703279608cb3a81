"""A drive's error counters and TapeAlert flags, told once each."""

from collections import Counter

from preservation.tape.devices import DriveReport
from preservation.tape.scsi import commands, pages
from preservation.tape.scsi.mount import Mount


class Logs:
    """For one load of one cartridge, since a drive starts its counters again at each."""

    def __init__(self, mount: Mount) -> None:
        self._mount = mount
        self._told: Counter[int] = Counter()

    def report(self) -> DriveReport:
        totals = Counter(self._page(pages.WRITE_ERRORS)) + Counter(self._page(pages.READ_ERRORS))
        restarted = not totals >= self._told
        news, self._told = totals if restarted else totals - self._told, totals
        return DriveReport(
            soft_errors=news[pages.CORRECTED],
            retries=news[pages.RETRIED],
            hard_errors=news[pages.UNCORRECTED],
            alerts=pages.raised_flags(self._page(pages.TAPE_ALERT)),  # reading lowers them
        )

    def _page(self, page: int) -> dict[int, int]:
        return pages.log_parameters(page, self._mount.optional(commands.log_sense(page)))
