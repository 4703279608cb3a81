"""One run of a workload, hurried or slowed to a rate, and what is measured of it."""

from dataclasses import dataclass, replace
from statistics import fmean

from preservation.forecast.simulation.library import Library
from preservation.forecast.simulation.scenario import Layout, Scenario
from preservation.units import HOUR


@dataclass(frozen=True)
class Trial:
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


def trial(scenario: Scenario, layout: Layout, rate: float) -> Trial:
    stretch, first = scenario.rate / rate, scenario.orders[0].at
    orders = [replace(order, at=(order.at - first) * stretch) for order in scenario.orders]
    library = Library(scenario, layout)
    library.run(orders)
    hardware, arriving = scenario.hardware, len(orders) / rate * HOUR
    drive_load = library.drive_seconds / hardware.drives / arriving
    arm_load = library.machinery.arm_seconds / hardware.arms / arriving
    megabytes = sum(order.size for order in orders) / 10**6
    return Trial(
        rate=rate,
        response=fmean(end - order.at for order, end in library.ends),
        weighted_response=fmean((end - o.at) * 10**9 / o.size for o, end in library.ends),
        throughput=megabytes / arriving / max(1, drive_load, arm_load),
        mounts=library.machinery.mounts / len(orders),
        drive_load=drive_load,
        arm_load=arm_load,
    )
