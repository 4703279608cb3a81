"""Chances in words."""

from preservation.forecast.durability.assumptions import rounded


def odds(chance: float) -> str:
    """'37%', '1 in 1,400', '2.5e-12'."""
    if chance > 0.99:
        return "over 99%"
    if chance >= 0.1 or not chance:
        return f"{chance:.0%}"
    return f"1 in {rounded(1 / chance):,.0f}" if chance >= 1e-9 else f"{chance:.2g}"
