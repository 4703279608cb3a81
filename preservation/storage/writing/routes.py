"""The two ways to tape: across a set at once, or vertically. Only writing tells them apart."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from preservation.catalogue.models import Family, Target, Version
from preservation.config.current import options
from preservation.jobs.run import Run
from preservation.parity.scheme import Scheme
from preservation.storage.writing import containers
from preservation.storage.writing.items import Consignment, gather
from preservation.storage.writing.vertical import data
from preservation.storage.writing.vertical.sets import LAYOUT

Write = Callable[[Run, Family, Target, Sequence[Consignment]], None]


@dataclass(frozen=True)
class Route:
    scheme: Callable[[Target], Scheme]  # of the groups in which a container is first written
    containers: Callable[[Family, Target, Sequence[Version]], Iterable[list[Version]]]
    write: Write
    write_histories: Write


_ACROSS = Route(
    scheme=lambda target: target.scheme,
    containers=lambda family, target, versions: gather(versions, options().tape.container_size),
    write=containers.write,
    write_histories=containers.write,
)
_VERTICAL = Route(
    scheme=lambda target: Scheme(1, 0),
    containers=data.spread,
    write=data.write,
    write_histories=data.write_histories,
)


def route_of(layout: str) -> Route:
    return _VERTICAL if layout == LAYOUT else _ACROSS
