"""What a comparison of layouts reports. Importing this does not load SimPy."""

from dataclasses import dataclass

from preservation.forecast.simulation.scenario import Hardware, SimulatedLayout

TOLERANCE = 10
OVERLOAD = (
    "A rate overloads a layout if it brings more work than the drives or the arms have time for, "
    f"or if the weighted response is over {TOLERANCE} times the best layout's in a quiet library."
)


@dataclass(frozen=True)
class Trial:
    """The measurements of one run of a workload at one rate."""

    rate: float  # requests an hour
    response: float  # mean seconds from arrival to the last byte
    weighted_response: float  # mean seconds for each GB: every response, over its own size
    throughput: float  # MB a second in the long run: what arrives, or what there is time for
    mounts: float  # for each request
    drive_load: float  # the drives' work, as a share of their time while requests arrive
    arm_load: float

    @property
    def keeps_up(self) -> bool:
        return max(self.drive_load, self.arm_load) < 1


@dataclass(frozen=True)
class LayoutOutcome:
    """The trials of one layout."""

    layout: SimulatedLayout
    quiet: Trial
    working: Trial  # at the workload's own rate
    sustained: Trial | None  # at the highest rate that was found not to overload it
    curve: tuple[Trial, ...]  # the working trial and those of the search, by rate
    published: float | None  # the paper's sustained rate

    @property
    def sustained_rate(self) -> float:
        return self.sustained.rate if self.sustained else 0


@dataclass(frozen=True)
class LayoutComparison:
    """Every layout's outcome under one scenario, and the layout that is recommended."""

    name: str
    hardware: Hardware
    requests: int
    rate: float
    ceiling: float  # the weighted response that counts as overload
    standings: tuple[LayoutOutcome, ...]
    recommended: SimulatedLayout
    reason: str


def three_digits(figure: float) -> str:
    """Format a figure to three significant digits, which is all that a simulation supports."""
    return f"{float(f'{figure:.3g}'):,.12g}"
