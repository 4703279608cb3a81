"""Says how many tapes hold a copy and how many of them can be lost, without naming a layout."""

from preservation.layouts.choices import REGISTRY, Choice

_NUMBERS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


def describe_tapes(count: int, spare: int = 0) -> str:
    """Return "one tape", or a phrase such as "ten tapes, of which any two can be lost"."""
    in_digits = count > len(_NUMBERS)

    def spell(number: int) -> str:
        return str(number) if in_digits or number < 1 else _NUMBERS[number - 1]

    tapes = f"{spell(count)} {'tape' if count == 1 else 'tapes'}"
    return f"{tapes}, of which any {spell(spare)} can be lost" if 0 < spare < count else tapes


def describe_choice(choice: Choice) -> str:
    """Return the tapes that a copy is on under that layout, as `describe_tapes` words them."""
    tapes, layout = (
        describe_tapes(choice.data + choice.parity, choice.parity),
        REGISTRY[choice.layout],
    )
    if layout.by_size:
        return f"one tape or more, by its size, in a parity group of up to {tapes}"
    return f"one tape, in a parity group of up to {tapes}" if layout.defers_parity else tapes
