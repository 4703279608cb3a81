"""Manage policies: how many copies a family needs, where, and in what layout."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from preservation.cli.arguments import Subcommands, add_yes, text
from preservation.cli.opening import open_archive, open_as_caller
from preservation.cli.outcomes import add_wait, flush_if_waiting
from preservation.cli.output import Output

if TYPE_CHECKING:
    from preservation.storage.policy.policies import PolicySummary


def configure(parser: ArgumentParser) -> None:
    actions = Subcommands(parser)
    actions.add("list", list_all, "list the policies")
    showing = actions.add("show", show, "show a policy")
    adding = actions.add("add", add, "add a policy")
    setting = actions.add("set", change, "replace a policy's copies")
    renaming = actions.add("rename", rename, "rename a policy")
    removing = actions.add("remove", remove, "remove a policy that no family uses")
    choosing = actions.add("default", choose_default, "choose the policy that new families get")
    for action in (showing, adding, setting, renaming, removing, choosing):
        action.add_argument("name", type=text, metavar="NAME")
    renaming.add_argument("new_name", type=text, metavar="NEW_NAME")
    for action in (adding, setting):
        action.add_argument(
            "--copy",
            type=text,
            nargs="+",
            action="extend",
            required=True,
            metavar="COPY",
            help="SITE:LAYOUT[:D+P][:SETTING]..., once for each copy. The layouts are single, "
            "stripe, parallel, vertical and auto. Settings: fixed (for stripe); single-family, "
            "multi-family, immediate or combined, and slice=N (for vertical and auto); "
            "threshold=SIZE (for auto)",
        )
    add_wait(setting)
    add_yes(setting)
    add_yes(choosing)


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.catalogue.models import Policy
    from preservation.storage.policy.policies import summarise_policy

    policies = output.record([*map(summarise_policy, Policy.objects.all())], "policies")
    _tabulate(policies, output)


def show(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.storage.policy.policies import policy_named, summarise_policy

    policy = output.record(summarise_policy(policy_named(given.name)))
    _tabulate([policy], output)


def add(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.families import create_policy

    create_policy(caller, given.name, given.copy)
    show(given, output)


def change(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output, yes=given.yes)
    from preservation.actions.families import change_policy
    from preservation.storage.policy.policies import policy_named

    output.record(change_policy(caller, policy_named(given.name), given.copy))
    try:
        flush_if_waiting(given, output)
    finally:
        show(given, output)


def rename(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.renaming import rename_policy
    from preservation.storage.policy.policies import policy_named

    result = output.record(rename_policy(caller, policy_named(given.name), given.new_name))
    output.say(f"The policy {result.former_name} is now called {result.name}.")


def remove(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.renaming import remove_policy
    from preservation.storage.policy.policies import policy_named

    result = output.record(remove_policy(caller, policy_named(given.name)))
    output.say(f"Removed the policy {result.removed}.")


def choose_default(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output, yes=given.yes)
    from preservation.actions.renaming import choose_default_policy
    from preservation.storage.policy.policies import policy_named

    result = output.record(choose_default_policy(caller, policy_named(given.name)))
    output.say(
        f"New storage families get the policy {result.default_policy}. Existing ones keep theirs."
    )


def _tabulate(policies: list["PolicySummary"], output: Output) -> None:
    output.table(
        ["Name", "Copies", "Storage families", "Degraded", "Default"],
        (
            [
                p.name,
                " ".join(p.copies),
                ", ".join(p.families),
                p.degraded,
                "yes" if p.default else "",
            ]
            for p in policies
        ),
    )
