"""The prices and media figures that migrations are planned with: list them, or change them."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace

from preservation.cli.arguments import text
from preservation.cli.opening import open_archive
from preservation.cli.output import Output
from preservation.results import as_data


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "changes",
        type=_change,
        nargs="*",
        metavar="NAME=VALUE",
        help="like LTO-9.cartridge_price=85; with no value, it goes back to its default",
    )
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.actions.migrations import change_figures
    from preservation.cli.caller import CommandCaller
    from preservation.planning.migration.figures import Figures

    change_figures(CommandCaller(None, output=output), dict(given.changes))
    figures = Figures().values()
    output.report["figures"] = as_data(figures)
    output.table(
        ["Name", "Value", "Standing", "Meaning"],
        (
            [
                each.name,
                str(each.value).removesuffix(".0"),
                "yours" if each.edited else "PLACEHOLDER" if each.placeholder else "default",
                each.about,
            ]
            for each in figures
        ),
    )


def _change(given: str) -> tuple[str, str]:
    name, equals, value = text(given).partition("=")
    if not equals:
        raise ArgumentTypeError(f"write NAME=VALUE, like hours_a_day=8, not {given!r}")
    return name, value
