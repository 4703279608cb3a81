"""Decides whether a change lowers protection, and words what held before and what holds after."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from preservation.catalogue.models import Target
from preservation.parity.scheme import Scheme
from preservation.storage.policy.tape_counts import describe_tapes
from preservation.tape.generations import Generation
from preservation.units import counted


@dataclass(frozen=True)
class Protection:
    """The site and the scheme of each copy, or the generation of tape that a site writes."""

    copies: Sequence[tuple[str, Scheme]] = ()
    generation: Generation | None = None

    @classmethod
    def of(cls, targets: Iterable[Target]) -> "Protection":
        return cls([(target.site.name, target.scheme) for target in targets])

    def in_words(self) -> list[str]:
        lines = [f"A copy at {site} on {_tapes(scheme)}." for site, scheme in self.copies]
        if self.generation:
            lines.append(f"New copies are written to {self.generation.name} tapes.")
        return lines


@dataclass(frozen=True)
class Lowering:
    """A change that lowers protection, in sentences."""

    subject: str
    losses: list[str]
    before: list[str]
    after: list[str]

    def __str__(self) -> str:
        return " ".join(self.lines())

    def lines(self) -> list[str]:
        return [
            " ".join([f"This lowers the protection of {self.subject}.", *self.losses]),
            " ".join(["Before:", *self.before]),
            " ".join(["After:", *self.after]),
        ]


def lowering_of(subject: str, before: Protection, after: Protection) -> Lowering | None:
    """Return how a change lowers protection, or None. A gain does not make up for a loss."""
    losses = []
    if len(after.copies) < len(before.copies):
        kept = counted(len(after.copies), "copy", "copies")
        losses.append(f"Each package will have {kept} instead of {len(before.copies)}.")
    sites_before, sites_after = (len(dict(each.copies)) for each in (before, after))
    if sites_after < sites_before:
        sites = counted(sites_after, "site")
        losses.append(f"Each package will be kept at {sites} instead of {sites_before}.")
    for old, new in zip(_strongest_first(before), _strongest_first(after), strict=False):
        if new.parity < old.parity:
            losses.append("A copy will survive the loss of fewer tapes.")
        elif new.parity == old.parity and new.data > old.data:
            losses.append("A copy will depend on more tapes, but survive the loss of no more.")
    old_tape, new_tape = before.generation, after.generation
    if old_tape and new_tape and new_tape.capacity < old_tape.capacity:  # each holds more
        losses.append(f"{new_tape.name} is older, so drives that read it will be scarce sooner.")
    if not losses:
        return None
    return Lowering(subject, list(dict.fromkeys(losses)), before.in_words(), after.in_words())


def _strongest_first(protection: Protection) -> list[Scheme]:
    schemes = (scheme for _, scheme in protection.copies)
    return sorted(schemes, key=lambda scheme: (-scheme.parity, scheme.data))


def _tapes(scheme: Scheme) -> str:
    if not scheme.parity:
        return "one tape, which cannot be rebuilt from that site alone"
    return describe_tapes(scheme.width, scheme.parity)
