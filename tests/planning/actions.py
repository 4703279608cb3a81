"""The planning actions, as the command line calls them."""

from functools import partial

from preservation.actions.caller import Caller
from preservation.actions.planning import change_figures, unwatch_format, watch_format

set_figures = partial(change_figures, Caller(None))
watch = partial(watch_format, Caller(None))
unwatch = partial(unwatch_format, Caller(None))
