"""Refuses figures that no forecast can be made from."""

from preservation.errors import WrongUsage

_LEAST, _MOST = 1e-9, 1e24  # far beyond any archive, and short of what overflows a float


def require_positive(name: str, figure: float, *, or_zero: bool = False) -> None:
    if or_zero and figure == 0:
        return
    if figure <= 0:
        bound = "0 or more" if or_zero else "more than 0"
        raise WrongUsage(f"The {name} must be {bound}, not {figure}.")
    if not _LEAST <= figure <= _MOST:
        raise WrongUsage(f"The {name} must be between {_LEAST:g} and {_MOST:g}, not {figure}.")
