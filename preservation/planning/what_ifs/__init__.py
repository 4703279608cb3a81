"""The registry of what-ifs. Each gets a `plan` command, a page and a route from its declaration.

To add one, write a module like `capacity.py` and list it here. The command's parser is built
from these modules, so they import Django, SciPy and SimPy only inside their functions.
"""

from preservation.planning.what_ifs.capacity import CAPACITY
from preservation.planning.what_ifs.durability import DURABILITY
from preservation.planning.what_ifs.grouping import GROUPING
from preservation.planning.what_ifs.layouts import LAYOUTS
from preservation.planning.what_ifs.scheme_costs import CARTRIDGES, EFFICIENCY, SYNCS

WHAT_IFS = (CAPACITY, DURABILITY, CARTRIDGES, EFFICIENCY, SYNCS, LAYOUTS, GROUPING)
