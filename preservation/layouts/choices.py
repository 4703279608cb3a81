"""The layouts that a policy can name, and their settings."""

from collections.abc import Callable
from dataclasses import dataclass

from preservation.errors import WrongUsage
from preservation.layouts import parallel, single, stripe
from preservation.layouts.maps import Geometry, Plan
from preservation.parity.scheme import Scheme

LAYOUTS = ("single", "stripe", "parallel", "vertical", "auto")
FORMATIONS = ("single-family", "multi-family", "immediate", "combined")
UNSLICED = ("multi-family", "immediate")  # a family fills one cartridge at a time
THRESHOLD = 10**9

# A vertical container is written as a single one is, in a group of 1+0. Its parity comes later.
PLANS: dict[str, Callable[[int, Geometry], Plan]] = {
    "single": single.plan,
    "stripe": stripe.plan,
    "parallel": parallel.plan,
    "vertical": single.plan,
}

_GATHERING = ("vertical", "auto")
_LARGEST_THRESHOLD = 2**60


@dataclass(frozen=True)
class Choice:
    """A layout and its settings, named as in a target. Those it has no use for are blank."""

    layout: str
    data: int
    parity: int
    rotating: bool
    formation: str
    slice_width: int
    threshold: int


def choose(
    layout: str,
    scheme: Scheme,
    *,
    rotating: bool | None = None,
    formation: str | None = None,
    slice_width: int | None = None,
    threshold: int | None = None,
) -> Choice:
    """Check the settings that were given, and fill in the usual ones for the rest."""
    _check_scheme(layout, scheme)
    if rotating and layout != "stripe":
        raise WrongUsage(f"Rotating parity is for the stripe layout only, not for {layout}.")
    if layout in _GATHERING:
        formation = FORMATIONS[0] if formation is None else formation
        if slice_width is not None and formation in UNSLICED:
            raise WrongUsage(f"A slice is for single-family sets, which {formation} never makes.")
        slice_width = scheme.data if slice_width is None else slice_width
        _check_gathering(scheme, formation, slice_width)
    elif formation is not None or slice_width is not None:
        setting = "A slice" if formation is None else "A formation"
        raise WrongUsage(f"{setting} is for the vertical and auto layouts only, not for {layout}.")
    if layout == "auto":
        threshold = THRESHOLD if threshold is None else threshold
        if not 0 < threshold <= _LARGEST_THRESHOLD:
            raise WrongUsage("A threshold must be from 1 byte to 1048576T.")
    elif threshold is not None:
        raise WrongUsage(f"A threshold is for the auto layout only, not for {layout}.")
    return Choice(
        layout,
        scheme.data,
        scheme.parity,
        rotating=layout == "stripe" and rotating is not False,
        formation=formation or "",
        slice_width=slice_width or 0,
        threshold=threshold or 0,
    )


def layout_for(layout: str, threshold: int, size: int) -> str:
    """The layout that a package of `size` bytes really gets."""
    if layout != "auto":
        return layout
    return "vertical" if size < threshold else "parallel"


def _check_scheme(layout: str, scheme: Scheme) -> None:
    if layout not in LAYOUTS:
        raise WrongUsage(f"There is no layout {layout!r}. Choose from: {', '.join(LAYOUTS)}.")
    if layout == "single" and scheme != Scheme(1, 0):
        raise WrongUsage(
            f"The single layout uses one cartridge, so its scheme is 1+0, not {scheme}."
        )
    if layout != "single" and not scheme.parity:
        raise WrongUsage(f"The {layout} layout needs parity: from 1+1 to 16+4, not {scheme}.")


def _check_gathering(scheme: Scheme, formation: str, slice_width: int) -> None:
    if formation not in FORMATIONS:
        raise WrongUsage(
            f"There is no formation {formation!r}. Choose from: {', '.join(FORMATIONS)}."
        )
    widths = [width for width in range(1, scheme.data + 1) if scheme.data % width == 0]
    if slice_width not in widths:
        raise WrongUsage(
            f"A slice must divide the {scheme.data} data cartridges of {scheme}, "
            f"and {slice_width} does not. Choose from: {', '.join(map(str, widths))}."
        )
