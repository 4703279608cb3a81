"""Every layout and formation, as choices for `new_archive`, at sizes that small files exercise."""

from preservation.layouts.choices import FORMATIONS
from preservation.units import KIB

SMALL_TAPE = '[tape]\nblock_size = "16K"\ncontainer_size = "200K"\nregion_size = "128K"\n'

EVERY_LAYOUT = {
    "single": {"layout": "single", "scheme": "1+0"},
    "stripe": {"layout": "stripe"},
    "stripe-fixed": {"layout": "stripe", "rotating": False},
    "parallel": {"layout": "parallel"},
    **{f"vertical-{name}": {"layout": "vertical", "formation": name} for name in FORMATIONS},
    "auto": {"layout": "auto", "threshold": 100 * KIB},
}
