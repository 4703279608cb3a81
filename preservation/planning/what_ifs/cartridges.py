"""The what-if that compares the cartridges that each scheme takes with those of a mirror."""

from collections.abc import Iterator
from dataclasses import dataclass

from preservation.forecast.scheme_costs import SCHEMES, CartridgeCost, cartridge_cost
from preservation.parity.scheme import Scheme
from preservation.planning.what_ifs.declaration import Inputs, Paragraph, Table, WhatIf
from preservation.planning.what_ifs.inputs import GENERATION, Input, scheme_input
from preservation.tape.generations import Generation
from preservation.units import format_size, parse_size


@dataclass(frozen=True)
class CartridgeCosts:
    """The cartridges that each scheme takes."""

    schemes: list[CartridgeCost]


def _answer(size: int, scheme: list[Scheme], generation: Generation) -> CartridgeCosts:
    return CartridgeCosts([cartridge_cost(size, each, generation) for each in scheme])


def _table(found: CartridgeCosts, given: Inputs) -> Table:
    return Table.of(
        found.schemes,
        {
            "Scheme": lambda cost: cost.scheme,
            "Cartridges": lambda cost: f"{cost.cartridges:,}",
            "As a mirror": lambda cost: f"{cost.mirror_cartridges:,}",
            "Losses survived": lambda cost: cost.tolerance,
            "Long-run share of a mirror": lambda cost: f"{cost.share_of_mirror:.1%}",
        },
    )


def _text(found: CartridgeCosts, given: Inputs) -> Iterator[Paragraph]:
    yield _table(found, given)
    yield (
        f"For {format_size(given['size'])} on {given['generation'].name}, in whole sets, "
        "uncompressed. A mirror needs one more copy for each loss that it is to survive."
    )


CARTRIDGES = WhatIf(
    name="cartridges",
    title="Cartridges",
    question="How many cartridges does each scheme take, against mirroring?",
    summary="How many cartridges each scheme takes, against mirrors that survive as many losses.",
    inputs={
        "size": Input(
            parse_size, "How much is kept", "Like 500T.", default="1024T", metavar="SIZE"
        ),
        "scheme": scheme_input(default=[str(each) for each in SCHEMES], example="8+2"),
        "generation": GENERATION,
    },
    answer=_answer,
    result=CartridgeCosts,
    table=_table,
    text=_text,
)
