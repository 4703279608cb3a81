"""The registry of layouts, and the checking of their settings.

`storage/writing/writers.py` says which code writes each one.
"""

from collections.abc import Callable
from dataclasses import dataclass

from preservation.errors import WrongUsage
from preservation.layouts import parallel, single, stripe
from preservation.layouts.maps import Geometry, Plan
from preservation.parity.scheme import Scheme

FORMATIONS = ("single-family", "multi-family", "immediate", "combined")
UNSLICED = ("multi-family", "immediate")  # a family fills one cartridge at a time
THRESHOLD = 10**9
_LARGEST_THRESHOLD = 2**60


@dataclass(frozen=True)
class Layout:
    """What the rest of the product needs to know about a layout."""

    label: str  # for a list to choose from
    description: str  # a format string, filled in by `storage/policy/explanations.py`
    plan: Callable[[int, Geometry], Plan] | None  # None if it only chooses between others
    settings: tuple[str, ...] = ()  # "scheme", and the keywords of `choose` that it takes
    in_long_pieces: bool = False  # a file can be read without most of its group's cartridges
    # Parity is written later, for groups of containers. Until then each container is a group of
    # 1+0. So a set takes one data cartridge at a time, and families may share it.
    defers_parity: bool = False
    by_size: tuple[str, str] | None = None  # the layouts under the threshold, and from it on


REGISTRY = {
    "single": Layout(
        "Single: one tape",
        "Whole on one cartridge, as an ordinary tar file.",
        single.plan,
    ),
    "stripe": Layout(
        "Striped",
        "Spread over {width} cartridges, with parity ({scheme}).",
        stripe.plan,
        settings=("scheme", "rotating"),
    ),
    "parallel": Layout(
        "Parallel: cut into long pieces",
        "Cut into {pieces}, a cartridge each, with parity on {parity} more ({scheme}).",
        parallel.plan,
        settings=("scheme",),
        in_long_pieces=True,
    ),
    "vertical": Layout(
        "Vertical: whole, with shared parity",
        "It lies whole on one cartridge, and shares parity ({scheme}) with {peers}.",
        single.plan,
        settings=("scheme", "formation", "slice_width"),
        in_long_pieces=True,
        defers_parity=True,
    ),
    "auto": Layout(
        "Auto: vertical or parallel, by size",
        "A package under {threshold} lies whole on one cartridge, and shares parity ({scheme}) "
        "with {peers}. A larger one is cut into {pieces}, a cartridge each.",
        None,
        settings=("scheme", "formation", "slice_width", "threshold"),
        by_size=("vertical", "parallel"),
    ),
}
LAYOUTS = tuple(REGISTRY)
PLANS = {name: layout.plan for name, layout in REGISTRY.items() if layout.plan}
DEFERRING_PARITY = tuple(name for name, layout in REGISTRY.items() if layout.defers_parity)


@dataclass(frozen=True)
class Choice:
    """A layout and its settings, named as in a target. Settings that it does not take are blank."""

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
    takes = REGISTRY[layout].settings
    if rotating and "rotating" not in takes:
        raise WrongUsage(f"Rotating parity is for the stripe layout only, not for {layout}.")
    if "formation" in takes:
        formation = FORMATIONS[0] if formation is None else formation
        if slice_width is not None and formation in UNSLICED:
            raise WrongUsage(f"A slice is for single-family sets, which {formation} never makes.")
        slice_width = scheme.data if slice_width is None else slice_width
        _check_formation(scheme, formation, slice_width)
    elif formation is not None or slice_width is not None:
        setting = "A slice" if formation is None else "A formation"
        raise WrongUsage(f"{setting} is for the vertical and auto layouts only, not for {layout}.")
    if "threshold" in takes:
        threshold = THRESHOLD if threshold is None else threshold
        if not 0 < threshold <= _LARGEST_THRESHOLD:
            raise WrongUsage("A threshold must be from 1 byte to 1048576T.")
    elif threshold is not None:
        raise WrongUsage(f"A threshold is for the auto layout only, not for {layout}.")
    return Choice(
        layout,
        scheme.data,
        scheme.parity,
        rotating="rotating" in takes and rotating is not False,
        formation=formation or "",
        slice_width=slice_width or 0,
        threshold=threshold or 0,
    )


def layout_for(layout: str, threshold: int, size: int) -> str:
    """Return the layout that a package of `size` bytes really gets."""
    small, large = REGISTRY[layout].by_size or (layout, layout)
    return small if size < threshold else large


def _check_scheme(layout: str, scheme: Scheme) -> None:
    if layout not in LAYOUTS:
        raise WrongUsage(f"There is no layout {layout!r}. Choose from: {', '.join(LAYOUTS)}.")
    has_parity = "scheme" in REGISTRY[layout].settings
    if not has_parity and scheme != Scheme(1, 0):
        raise WrongUsage(
            f"The {layout} layout uses one cartridge, so its scheme is 1+0, not {scheme}."
        )
    if has_parity and not scheme.parity:
        raise WrongUsage(f"The {layout} layout needs parity: from 1+1 to 16+4, not {scheme}.")


def _check_formation(scheme: Scheme, formation: str, slice_width: int) -> None:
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
