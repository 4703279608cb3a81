"""Actions of preservation planning: simulations, and the watch list of formats."""

import re
from typing import Any

from django.db import transaction

from preservation.accounts.permissions import Ability
from preservation.actions.caller import Caller, StartedJob, action
from preservation.catalogue.models import File, Risk, WatchedFormat
from preservation.errors import WrongUsage
from preservation.parity.scheme import Scheme
from preservation.planning.formats.watch_list import (
    LONGEST_TEXT,
    NotWatched,
    WatchEntry,
    parse_puid,
    starting_list,
    watch_list,
)
from preservation.planning.what_ifs.declaration import WhatIf


@action(Ability.OPERATE)
def start_simulation(caller: Caller, /, what_if: WhatIf[Any], **given: Any) -> StartedJob[Any]:
    """Start the job that answers a slow what-if. Bad inputs are refused at once."""
    what_if.check(**what_if.parse(given))
    stored = {name: str(each) if isinstance(each, Scheme) else each for name, each in given.items()}
    return caller.start(what_if.job, what_if.result, **stored)


@action(Ability.OPERATE)
@transaction.atomic
def watch_format(
    caller: Caller, puid: str, risk: str, advice: str | None = None, name: str | None = None
) -> WatchEntry:
    """Add a format, or change its entry. What is None stays as it was."""
    puid = parse_puid(puid)
    if risk not in Risk.values:
        raise WrongUsage(f"There is no risk {risk!r}. Choose from: {', '.join(Risk.values)}.")
    before = watch_list().get(puid)
    if before:
        advice = before.advice if advice is None else advice
        name = before.name if name is None else name
    entry = {
        "name": _line("name", name or "") or _known_name(puid),
        "risk": risk,
        "advice": _line("advice", advice or ""),
    }
    WatchedFormat.objects.update_or_create(puid=puid, defaults=entry)
    return WatchEntry(puid, **entry, own=True)


@action(Ability.OPERATE)
@transaction.atomic
def unwatch_format(caller: Caller, puid: str) -> WatchEntry:
    """Take a format off the list. Its row stays, so that no starting list brings it back."""
    puid = parse_puid(puid)
    if not (entry := watch_list().get(puid)):
        raise NotWatched(puid)
    WatchedFormat.objects.update_or_create(puid=puid, defaults={"risk": ""})
    return entry


def _line(what: str, text: str) -> str:
    line = " ".join(text.split())
    if len(line) > LONGEST_TEXT or re.search(r"[\0-\x1f\ud800-\udfff]", line):
        raise WrongUsage(f"Give the {what} in at most {LONGEST_TEXT} printable characters.")
    return line


def _known_name(puid: str) -> str:
    if listed := starting_list().get(puid):
        return listed.name
    held = File.objects.filter(puid=puid).first()
    return held.format if held else ""
