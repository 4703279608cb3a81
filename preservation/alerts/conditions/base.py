"""What a condition is: a function that looks at the catalogue, and yields what is amiss."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from preservation.catalogue.models import Severity


@dataclass(frozen=True)
class Problem:
    subject: str  # the same for as long as the trouble lasts, so that it opens one alert
    severity: Severity
    title: str
    advice: str


Problems = Iterator[Problem]
AlertCondition = Callable[[], Problems]  # its name is the kind of its alerts
