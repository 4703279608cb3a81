"""The layouts that a policy can name."""

from collections.abc import Callable

from preservation.errors import WrongUsage
from preservation.layouts import single, stripe
from preservation.layouts.maps import Geometry, Plan
from preservation.parity.scheme import Scheme

LAYOUTS: dict[str, Callable[[int, Geometry], Plan]] = {
    "single": single.plan,
    "stripe": stripe.plan,
}


def check_choice(layout: str, scheme: Scheme) -> None:
    if layout not in LAYOUTS:
        raise WrongUsage(f"There is no layout {layout!r}. Choose from: {', '.join(LAYOUTS)}.")
    if layout == "single" and scheme != Scheme(1, 0):
        raise WrongUsage(
            f"The single layout uses one cartridge, so its scheme is 1+0, not {scheme}."
        )
    if layout != "single" and not scheme.parity:
        raise WrongUsage(f"The {layout} layout needs parity: from 1+1 to 16+4, not {scheme}.")
