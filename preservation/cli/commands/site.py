"""Manage sites: add, check or remove one, give it blanks, or replace one that was destroyed."""

from argparse import ArgumentParser, Namespace
from contextlib import suppress

from preservation.cli.arguments import (
    Subcommands,
    add_batch,
    add_device_options,
    add_yes,
    destination,
    device_addresses_from,
    names_devices,
    text,
)
from preservation.cli.opening import find_site, open_archive, open_as_caller
from preservation.cli.outcomes import add_wait, flush_if_waiting
from preservation.cli.output import Output
from preservation.errors import Unfinished, WrongUsage
from preservation.results import as_data
from preservation.units import counted, parse_size


def configure(parser: ArgumentParser) -> None:
    actions = Subcommands(parser)
    actions.add("list", list_all, "list the sites")
    adding = actions.add("add", add, "add a site with a virtual library")
    replacing = actions.add("replace", replace, "write off a destroyed site, and start it anew")
    stocking = actions.add("add-blanks", add_blanks, "add blank cartridges to a virtual library")
    for action in (adding, replacing, stocking):
        action.add_argument("name", type=text, metavar="NAME")
        action.add_argument("--cartridge-size", type=parse_size, metavar="SIZE", help="such as 64M")
    for action in (adding, replacing):
        option = action.add_argument
        option(
            "--path", type=destination, metavar="DIR", help="the library's folder (libraries/NAME)"
        )
        option("--cartridges", type=int, default=100, metavar="N", help="how many blanks (100)")
        option("--drives", type=int, metavar="N", help="how many (the widest D+P in a policy)")
        option("--generation", type=text, default="LTO-9", help="of blanks and drives (LTO-9)")
    stocking.add_argument("count", type=int, metavar="N")
    stocking.add_argument("--generation", type=text, help="like LTO-9 (what the site writes)")
    add_batch(stocking)
    add_device_options(replacing)
    add_yes(replacing)
    add_wait(replacing)
    checking = actions.add("check", check, "ask a site now, and do any write that it missed")
    checking.add_argument("name", type=text, nargs="?", metavar="NAME", help="every site, if none")
    removing = actions.add("remove", remove, "remove a site that has no policy and no copy")
    removing.add_argument("name", type=text, metavar="NAME")
    add_yes(removing)


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.catalogue.models import Site
    from preservation.storage.backends.libraries import SiteOffline, take_inventory
    from preservation.storage.operations.library_status import summarise_site

    for site in Site.objects.all():
        with suppress(SiteOffline):
            take_inventory(site)
    sites = output.record([summarise_site(site) for site in Site.objects.all()], "sites")
    output.table(
        ["Name", "State", "Cartridges", "Blanks", "Drives", "Library"],
        (
            [s.name, _state(s.offline_since), s.cartridges, s.blanks, s.drives, s.library]
            for s in sites
        ),
    )
    for summary in sites:
        if summary.why_unusable:
            output.say(f"{summary.name}: {summary.why_unusable}")


def add(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.sites import add_site
    from preservation.storage.backends.virtual import VirtualStock

    stock = VirtualStock(given.cartridges, given.cartridge_size, given.drives, given.generation)
    site = output.record(add_site(caller, given.name, stock, _folder(given)).result())
    output.say(f"Added the site {site.name}, with its library in {site.library}.")
    output.say("It gets copies once a policy names it: see `strongroom policy set`.")


def replace(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output, yes=given.yes)
    from preservation.actions.sites import replace_site
    from preservation.storage.backends.virtual import VirtualStock

    site = find_site(given.name)
    stock = VirtualStock(given.cartridges, given.cartridge_size, given.drives, given.generation)
    wiring = device_addresses_from(given) if names_devices(given) else None
    if wiring and (given.path or stock != VirtualStock()):
        raise WrongUsage(
            "--path, --cartridges, --cartridge-size, --drives and --generation "
            "make a virtual library."
        )
    result = output.record(replace_site(caller, site, wiring or stock, _folder(given)).result())
    cartridges = counted(len(result.written_off), "cartridge")
    output.say(f"Wrote off {cartridges}. The new library is at {result.library}.")
    flush_if_waiting(given, output)


def check(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.sites import check_site
    from preservation.catalogue.models import Site
    from preservation.storage.backends import backend_of
    from preservation.storage.operations.library_status import summarise_site

    report = output.report
    report |= {"sites": [], "preserved": 0, "unfinished": []}
    for site in [find_site(given.name)] if given.name else Site.objects.all():
        try:
            report["preserved"] += check_site(caller, site).result().preserved
        except Unfinished as obstacle:
            report["unfinished"].append(str(obstacle))
        site.refresh_from_db()
        report["sites"].append(as_data(summarise_site(site)))
        output.say(f"The site {site} is {_state(site.offline_since)}.")
        if backend_of(site).has_devices and not site.offline_since:
            output.say("  Its library answers. `strongroom drive test` shows whether it can load.")
    if report["preserved"]:
        output.say(f"Preserved {counted(report['preserved'], 'package')} that had been waiting.")
    if report["unfinished"]:
        raise Unfinished("\n".join(report["unfinished"]))


def remove(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output, yes=given.yes)
    from preservation.actions.sites import remove_site
    from preservation.storage.backends import backend_of

    output.record(remove_site(caller, site := find_site(given.name)))
    address = backend_of(site).address
    output.say(f"Removed the site {site}. Its library at {address} was not touched.")


def add_blanks(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions import sites

    kind = {"size": given.cartridge_size, "batch": given.batch, "generation": given.generation}
    stocked = sites.add_blanks(caller, find_site(given.name), given.count, **kind).result()
    output.report["added"] = added = stocked.added
    output.say(f"Added {counted(len(added), 'blank cartridge')} at {given.name}, from {added[0]}.")
    if stocked.why_unusable:
        output.say(stocked.why_unusable)


def _folder(given: Namespace) -> str:
    return str(given.path.absolute()) if given.path else ""


def _state(offline_since: object) -> str:
    return "offline" if offline_since else "online"
