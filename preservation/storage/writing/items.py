"""The things that a writer is given: a container with its packages' histories, or those alone."""

import copy
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from uuid import UUID

from django.utils import timezone

from preservation.catalogue.models import Container, Copy, Family, Target, Version
from preservation.catalogue.models.sequences import next_sequence
from preservation.config.current import options
from preservation.layouts.choices import PLANS, layout_for
from preservation.layouts.maps import Geometry, Plan, plan_from_json
from preservation.layouts.stripe_buffer import ContainerBytes
from preservation.layouts.writer import WriteOrder
from preservation.parity.scheme import Scheme
from preservation.storage.ledger.index_facts import container_facts, histories
from preservation.storage.ledger.placement import MOST_FILES, MOST_PACKAGES
from preservation.tape.index import Index, Json, pack_histories


@dataclass(frozen=True)
class BagFile:
    """A packed bag on disk, with the ranges of any lost files."""

    path: Path
    holes: list[list[int]] = field(default_factory=list)  # as in `Copy`


@dataclass
class PendingContainer:
    """A container still to be written. Its rows are saved only once some of it is on tape."""

    container: Container
    copies: list[Copy]
    content: ContainerBytes
    plan: Plan | None  # for what is still to be written


class WriteItem:
    """The histories for one index record, and the container, if any, that it follows on tape."""

    def __init__(
        self, package_ids: Collection[UUID], cargo: PendingContainer | None = None
    ) -> None:
        self.cargo = cargo
        self._repeat = 0
        found = list(histories(package_ids))
        self.event_counts = {UUID(history["id"]): len(history["events"]) for history in found}
        self.told = self.event_counts  # its name in 1.0.0
        self._histories = pack_histories(found)

    @classmethod
    def of(cls, cargo: PendingContainer) -> "WriteItem":
        return cls({each.version.package_id for each in cargo.copies}, cargo)

    @property
    def plan(self) -> Plan | None:
        return self.cargo.plan if self.cargo else None

    @property
    def size(self) -> int:
        """The bytes that are still to be written."""
        return sum(piece.length for piece in self.plan.pieces) if self.plan else 0

    def twice(self) -> list["WriteItem"]:
        """Return two items with the same histories. Each one's record says that it is repeated."""
        first, second = copy.copy(self), copy.copy(self)
        first._repeat, second._repeat = 1, 2
        return [first, second]

    def index(self, facts: Json) -> Index:
        return Index(facts | {"repeat": self._repeat}, self._histories)

    def order(self, facts: Json, plan: Plan | None) -> WriteOrder:
        if not (self.cargo and plan):
            return WriteOrder(self.index(facts))
        described = container_facts(self.cargo.container, self.cargo.copies)
        return WriteOrder(self.index(facts | {"container": described}), (plan, self.cargo.content))


def split_by_size(versions: Sequence[Version], size: int) -> Iterator[list[Version]]:
    """Yield runs of versions of at most `size` bytes. A larger version is a run by itself."""
    run: list[Version] = []
    held = files = 0
    for version in versions:
        held, files = held + version.size, files + version.package.files
        if run and (held > size or files > MOST_FILES or len(run) == MOST_PACKAGES):
            yield run
            run, held, files = [], version.size, version.package.files
        run.append(version)
    if run:
        yield run


def new_container(
    family: Family,
    target: Target,
    scheme: Scheme,
    versions: Sequence[Version],
    bags: Mapping[int, BagFile],
) -> PendingContainer:
    content = _content(versions, bags)
    container = Container(
        family=family,
        target=target,
        layout=layout_for(target.layout, target.threshold, versions[0].size),
        size=content.size,
        created_at=timezone.now(),
        sequence=next_sequence(),
    )
    copies = [
        Copy(version=version, container=container, offset=offset, holes=bags[version.pk].holes)
        for version, offset in zip(versions, content.offsets, strict=False)
    ]
    geometry = Geometry(scheme, options().tape.block_size, target.rotating)
    return PendingContainer(
        container, copies, content, PLANS[container.layout](content.size, geometry)
    )


def resumed_container(
    container: Container, copies: list[Copy], bags: Mapping[int, BagFile]
) -> PendingContainer:
    content = _content([each.version for each in copies], bags)
    return PendingContainer(container, copies, content, plan_from_json(container.unwritten or {}))


def _content(versions: Sequence[Version], bags: Mapping[int, BagFile]) -> ContainerBytes:
    return ContainerBytes([(bags[version.pk].path, version.size) for version in versions])
