"""Works out the drive time that a site takes to write its intake and to audit what it holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

from preservation.parity.scheme import Scheme
from preservation.units import HOUR

SET_RATE = 1.2e9  # bytes a second that a host is assumed to move to or from one set
USEFUL_SHARE = 0.8  # of a drive's day. The rest is left for loads, seeks, recalls and repairs.


@dataclass(frozen=True)
class CopyLoad:
    """The bytes that are kept in one scheme and audited at one interval, without their parity."""

    scheme: Scheme
    rate: float  # bytes a day
    held: float
    audit_days: float  # from one reading to the next


@dataclass(frozen=True)
class DriveLoad:
    """All of a site's work. Hours are drive hours a day: ten drives for an hour are ten."""

    copies: Sequence[CopyLoad]
    drive_rate: float  # bytes a second

    @property
    def writing_hours(self) -> float:
        """The hours to write a day's intake, and to read it back."""
        return 2 * sum(self._hours(copy.scheme, copy.rate) for copy in self.copies)

    def audit_hours(self, day: float) -> float:
        """Return the hours that audits take, once the site has grown for so many days."""
        return sum(
            self._hours(copy.scheme, copy.held + copy.rate * day) / copy.audit_days
            for copy in self.copies
        )

    def drives_needed(self, day: float) -> int:
        return self.drives_for(self.writing_hours + self.audit_hours(day))

    def drives_for(self, hours: float) -> int:
        """Return the drives that give so many hours a day.

        Too few drives for one set take it in several passes. Beyond that, only whole sets count.
        """
        drives = max(1, ceil(hours / 24 / USEFUL_SHARE))
        widest = max((c.scheme.width for c in self.copies if c.rate or c.held), default=1)
        return drives if drives <= widest else widest * ceil(drives / widest)

    def _hours(self, scheme: Scheme, size: float) -> float:
        return size / min(scheme.data * self.drive_rate, SET_RATE) * scheme.width / HOUR
