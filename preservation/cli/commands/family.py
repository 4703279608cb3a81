"""Manage storage families: their policy, and what they require of descriptions."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from typing import TYPE_CHECKING, Any

from preservation.cli.arguments import Subcommands, add_yes, path, text
from preservation.cli.opening import open_archive, open_as_caller
from preservation.cli.outcomes import add_wait, flush_if_waiting
from preservation.cli.output import Output
from preservation.errors import WrongUsage

if TYPE_CHECKING:
    from preservation.catalogue.models import Family


def configure(parser: ArgumentParser) -> None:
    actions = Subcommands(parser)
    actions.add("list", list_all, "list the families")
    showing = actions.add("show", show, "show a family's rules")
    adding = actions.add("add", add, "add a family")
    setting = actions.add("set", change, "change a family's rules")
    renaming = actions.add("rename", rename, "rename a family; its former name still leads to it")
    removing = actions.add("remove", remove, "remove a family on which nothing depends")
    for action in (showing, adding, setting, renaming, removing):
        action.add_argument("name", type=text, metavar="NAME")
    renaming.add_argument("new_name", type=text, metavar="NEW_NAME")
    add_wait(setting)
    add_yes(setting)
    for action in (adding, setting):
        action.add_argument("--policy", type=text, metavar="NAME", help="the copies that it needs")
        action.add_argument(
            "--own-deposits-only",
            action=BooleanOptionalAction,
            help="depositors see only their own deposits",
        )
        fields = action.add_mutually_exclusive_group()
        fields.add_argument(
            "--require",
            type=lambda given: text(given).replace(",", " ").split(),
            nargs="+",
            action="extend",
            metavar="FIELD",
            help="any of title, creators, dates, identifiers, subjects and rights",
        )
        schema = action.add_mutually_exclusive_group()
        schema.add_argument(
            "--schema",
            type=path,
            nargs="+",
            action="extend",
            metavar="FILE",
            help="an XSD that descriptions must satisfy, and then the files that it imports",
        )
        if action is setting:
            for group, rule in ((fields, "require"), (schema, "schema")):
                group.add_argument(
                    f"--no-{rule}", dest=rule, action="store_const", const=[], help="lift the rule"
                )


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.catalogue.models import Family
    from preservation.ingest.families import summarise_family

    families = [summarise_family(family) for family in Family.objects.select_related("policy")]
    output.record(families, "families")
    output.table(
        ["Name", "Packages", "Requires", "Schema", "Policy", "Depositors see"],
        (
            [
                f.name,
                f.packages,
                ", ".join(f.required_fields),
                f.schema[0].name if f.schema else "",
                f.policy,
                "their own" if f.own_deposits_only else "everyone's",
            ]
            for f in families
        ),
    )


def show(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.ingest.families import find_family

    _present(find_family(given.name), output)


def add(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.families import create_family
    from preservation.ingest.families import takeover_warnings

    warnings = takeover_warnings(given.name)
    _present(create_family(caller, given.name, **_choices(given)), output)
    if warnings:
        output.report["warnings"] = warnings
        output.warn(" ".join(warnings))


def change(given: Namespace, output: Output) -> None:
    changes = (given.require, given.schema, given.policy, given.own_deposits_only)
    if all(each is None for each in changes):
        raise WrongUsage(
            "Say what to change: --policy, --require, --schema, --own-deposits-only, "
            "--no-require, --no-schema or --no-own-deposits-only."
        )
    caller = open_as_caller(output, yes=given.yes)
    from preservation.actions.families import change_family
    from preservation.ingest.families import find_family

    output.record(change_family(caller, family := find_family(given.name), **_choices(given)))
    _present(family, output)
    if given.policy:
        flush_if_waiting(given, output)


def rename(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.renaming import rename_family
    from preservation.ingest.families import family_called

    result = output.record(rename_family(caller, family_called(given.name), given.new_name))
    output.say(f"The storage family {result.former_name} is now called {result.name}.")
    for warning in result.warnings:
        output.warn(warning)


def remove(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.renaming import remove_family
    from preservation.ingest.families import family_called

    result = output.record(remove_family(caller, family_called(given.name)))
    output.say(f"Removed the storage family {result.removed}.")


def _choices(given: Namespace) -> dict[str, Any]:
    """Return the flags as keywords for `change_family`."""
    from preservation.storage.policy.policies import policy_named

    required = given.require and [name for names in given.require for name in names]
    policy = given.policy and policy_named(given.policy)
    return {
        "policy": policy,
        "required_fields": required,
        "schema": given.schema,
        "own_deposits_only": given.own_deposits_only,
    }


def _present(family: "Family", output: Output) -> None:
    from preservation.ingest.families import summarise_family

    summary = output.record(summarise_family(family))
    facts = {
        "Formerly": ", ".join(summary.former_names),
        "Policy": summary.policy,
        "Packages": str(summary.packages),
        "Requires": ", ".join(summary.required_fields) or "no fields",
        "Schema": ", ".join(file.name for file in summary.schema) or "none",
        "Access": f"depositors see {family.open_to_depositors}",
    }
    output.say(family.name, style="bold")
    output.facts(facts, 10)
