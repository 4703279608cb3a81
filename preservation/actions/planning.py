"""Actions of preservation planning: simulations, and the watch list of formats."""

from typing import Any

from preservation.accounts.permissions import Ability
from preservation.actions.caller import Caller, StartedJob, action
from preservation.parity.scheme import Scheme
from preservation.planning.what_ifs.declaration import WhatIf


@action(Ability.OPERATE)
def start_simulation(caller: Caller, what_if: WhatIf[Any], **given: Any) -> StartedJob[Any]:
    """Start the job that answers a slow what-if. Bad inputs are refused at once."""
    what_if.check(**what_if.parse(given))
    stored = {name: str(each) if isinstance(each, Scheme) else each for name, each in given.items()}
    return caller.start(what_if.job, what_if.result, **stored)
