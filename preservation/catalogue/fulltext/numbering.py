"""An entry's number is its rank among equal matches: the shorter title first, then the newer.

So the best few of a great many matches can be had without sorting them, or reading their rows.
Each length of title has a band of numbers, which is given out from the top down.
"""

_BAND = 2**40
_LONGEST_TITLE = 10_000  # longer ones share the last band


def next_number(title: str) -> str:
    """Return SQL for a new entry's number, which is its rank among equal matches.

    Shorter titles rank first, then newer packages, so the best of many matches need no sorting.
    Each length of title has a band of numbers, which is given out from the top down.
    """
    top = _top(title)
    return f"""(SELECT coalesce(min(id), {top}) - 1 FROM search_entry
        WHERE id >= {top} - {_BAND} AND id < {top})"""


def _top(title: str) -> str:
    return f"(length(substr({title}, 1, {_LONGEST_TITLE})) + 1) * {_BAND}"


# For a query over all the packages, which numbers them as if they had come in order.
NUMBER = f"{_top('title')} - row_number() OVER (PARTITION BY {_top('title')} ORDER BY created_at)"
