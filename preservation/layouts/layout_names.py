"""Parses and spells a layout with its settings: stripe:8+2:fixed, auto:4+2:threshold=500M."""

from typing import Any

from preservation.errors import WrongUsage
from preservation.layouts.choices import FORMATIONS, REGISTRY, THRESHOLD, Choice, choose
from preservation.parity.scheme import Scheme
from preservation.units import GIB, KIB, MIB, TIB, parse_size


def parse_choice(text: str) -> Choice:
    """Parse LAYOUT[:D+P][:SETTING]..., and check the result."""
    layout, *words = (word.strip().lower() for word in text.split(":"))
    scheme = Scheme(1, 0) if layout == "single" else Scheme(8, 2)
    if words and not words[0][:1].isalpha():
        scheme = Scheme.parse(words.pop(0))
    settings: dict[str, Any] = {}
    for word in words:
        name, value = _setting(word)
        if settings.setdefault(name, value) != value:
            raise WrongUsage(f"In {text!r}, {word} contradicts an earlier setting.")
    choice = choose(layout, scheme, **settings)
    if "rotating" in settings and not scheme.parity:
        raise WrongUsage(f"{text!r} has no parity to keep fixed.")
    return choice


def spell(choice: Choice) -> str:
    """Return the shortest spelling that names the scheme. Usual settings are left out."""
    words = [choice.layout]
    if choice.parity:
        words.append(f"{choice.data}+{choice.parity}")
    if "rotating" in REGISTRY[choice.layout].settings and not choice.rotating:
        words.append("fixed")
    if choice.formation not in ("", FORMATIONS[0]):
        words.append(choice.formation)
    if choice.slice_width not in (0, choice.data):
        words.append(f"slice={choice.slice_width}")
    if choice.threshold not in (0, THRESHOLD):
        words.append(f"threshold={exact_size(choice.threshold)}")
    return ":".join(words)


def exact_size(size: int) -> str:
    """Spell a size for `parse_size`, in the largest unit that is exact."""
    units = {"T": TIB, "G": GIB, "M": MIB, "K": KIB, "": 1}
    return next(f"{size // unit}{name}" for name, unit in units.items() if size % unit == 0)


def _setting(word: str) -> tuple[str, object]:
    match [part.strip() for part in word.split("=")]:
        case ["fixed" | "rotating" as parity]:
            return "rotating", parity == "rotating"
        case [formation] if formation in FORMATIONS:
            return "formation", formation
        case ["slice", width]:
            if not (width.isascii() and width.isdigit() and len(width) < 5):
                raise WrongUsage(f"A slice is a number of cartridges, like slice=2, not {width!r}.")
            return "slice_width", int(width)
        case ["threshold", size]:
            return "threshold", parse_size(size)
    raise WrongUsage(
        f"{word!r} is not a setting of a layout. After the scheme, choose from: "
        f"fixed, rotating, {', '.join(FORMATIONS)}, slice=N, threshold=SIZE."
    )
