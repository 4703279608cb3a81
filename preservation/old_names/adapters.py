"""Released functions that no longer have an equal, written in terms of today's code."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from preservation.catalogue.models import Site
from preservation.storage.backends import backend_of
from preservation.storage.backends.virtual import require_blanks_fit
from preservation.tape.devices import Changer
from preservation.tape.generations import Generation

# Sites and their backends

VIRTUAL, SCSI, STANDALONE = "virtual", "scsi", "standalone"


def is_virtual(site: Site) -> bool:
    return bool(site.library["kind"] == VIRTUAL)


def is_standalone(site: Site) -> bool:
    return bool(site.library.get("kind") == STANDALONE)


def address_of(site: Site) -> str:
    return backend_of(site).address


def open_library(site: Site) -> Changer:
    return backend_of(site).open()


def how_to_add_blanks(site: Site) -> str:
    return backend_of(site).how_to_add_blanks()


def blank_size(site: Site, generation: Generation) -> int:
    return backend_of(site).blank_size(generation)


def add_drives(site: Site, count: int, medium: Generation) -> None:
    backend_of(site).add_drives(count, medium)


def add_blanks(
    site: Site, count: int, size: int | None = None, generation: Generation | None = None
) -> list[str]:
    require_blanks_fit(site, count, size)
    return backend_of(site).add_blanks(count, size, generation)


# Reading, writing and retiring


@dataclass(frozen=True)
class Route:
    scheme: Callable[..., Any]
    containers: Callable[..., Any]
    write: Callable[..., None]
    write_histories: Callable[..., None]


Write = Callable[..., None]


# Actions on storage


# Packages, deposits and accounts


# Planning


def ask_to_compare_layouts(owner: Any, **question: Any) -> Any:
    from preservation.planning.what_ifs import LAYOUTS

    return _submit_simulation(LAYOUTS, owner, question)


def ask_to_compare_formations(owner: Any, **question: Any) -> Any:
    from preservation.planning.what_ifs import GROUPING

    return _submit_simulation(GROUPING, owner, question)


def _submit_simulation(what_if: Any, owner: Any, question: Any) -> Any:
    from preservation.jobs.queue import submit

    what_if.check(**what_if.parse(question))
    return submit(what_if.job, owner=owner, **question)


# Health, alerts and reports
