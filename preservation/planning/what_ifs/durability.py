"""The what-if that gives each policy's chance of loss and its longest safe migration interval."""

from collections.abc import Iterator

from preservation.forecast.durability.assumptions import MOST_COPIES, PARAMETERS
from preservation.forecast.durability.scenario import Durability
from preservation.planning.what_ifs.declaration import Input, Inputs, Paragraph, Table, WhatIf

DURABILITY_JOB = "assess durability"


def _check(policy: str | None, copy: list[str], **parameters: float | None) -> None:
    from preservation.planning.durability.assessment import check_question

    check_question(policy, copy, parameters)


def _answer(policy: str | None, copy: list[str], **parameters: float | None) -> Durability:
    from preservation.planning.durability.assessment import assess

    return assess(policy, copy, **parameters)


def _notes(found: Durability, given: Inputs) -> Iterator[Paragraph]:
    for policy in found.policies:
        yield from ((f"\n{policy.name}", "bold"), policy.sentence, policy.causes)
        yield from ((note, "yellow") for note in policy.notes)
        yield Table(
            ["Site", "Scheme", "Days between audits", "Batches in a set"],
            [[c.site, c.scheme, f"{c.audit_days:g}", c.spread] for c in policy.copies],
        )
        yield f"Age of the cartridges, in years: {policy.age:g}. Parts: {policy.parts:,}."
    yield "\nWhat this assumes", "bold"
    yield Table(
        ["Option", "Meaning", "Value (90% range)", "Basis"],
        [[f"--{a.name.replace('_', '-')}", a.meaning, a.shown, a.basis] for a in found.assumptions],
    )
    yield from ("", *(f"- {each}" for each in found.simplifications))


DURABILITY = WhatIf(
    name="durability",
    title="Durability",
    question="How likely is a loss under each policy, and how long can it go between migrations?",
    summary="Each policy's chance of loss, and its longest safe interval between migrations.",
    inputs={
        "policy": Input(str, "Only this policy", default="", metavar="NAME", longest=100),
        "copy": Input(
            str,
            "A copy of a proposed policy",
            "To weigh beside the others, like remote:stripe:8+2.",
            default=[],
            metavar="SITE:LAYOUT[:D+P]",
            longest=200,
            most_repeats=MOST_COPIES,
        ),
        **{name: Input(float, each.meaning) for name, each in PARAMETERS.items()},
    },
    answer=_answer,
    result=Durability,
    table=lambda found, given: Table([*found.headings], [[*p.cells] for p in found.policies]),
    notes=_notes,
    needs_archive=lambda given: True,
    job=DURABILITY_JOB,
    check=_check,
    also_at_once=True,
)
