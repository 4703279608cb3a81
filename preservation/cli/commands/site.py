"""Manage sites: add, check or remove one, give it blanks, or replace one that was destroyed."""

from argparse import ArgumentParser, Namespace
from contextlib import suppress
from dataclasses import asdict

from preservation.cli.arguments import add_batch, destination, text
from preservation.cli.confirming import add_yes, confirm
from preservation.cli.opening import open_archive
from preservation.cli.output import Output
from preservation.cli.waiting import add_wait, catch_up
from preservation.cli.wiring import add_wiring, is_wired, wiring_from
from preservation.errors import Unfinished, WrongUsage
from preservation.units import counted, parse_size


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    actions.add_parser("list", help="list the sites").set_defaults(run=list_all)
    adding = actions.add_parser("add", help="add a site with a virtual library")
    replacing = actions.add_parser("replace", help="write off a destroyed site, and start it anew")
    stocking = actions.add_parser("add-blanks", help="add blank cartridges to a virtual library")
    for action, run in ((adding, add), (replacing, replace), (stocking, add_blanks)):
        action.add_argument("name", type=text, metavar="NAME")
        action.add_argument("--cartridge-size", type=parse_size, metavar="SIZE", help="such as 64M")
        action.set_defaults(run=run)
    for action in (adding, replacing):
        option = action.add_argument
        option(
            "--path",
            type=destination,
            metavar="DIR",
            help="the library's folder (libraries/NAME)",
        )
        option("--cartridges", type=int, default=100, metavar="N", help="how many blanks (100)")
        option("--drives", type=int, metavar="N", help="how many (the widest D+P in a policy)")
        option("--generation", type=text, default="LTO-9", help="of blanks and drives (LTO-9)")
    stocking.add_argument("count", type=int, metavar="N")
    stocking.add_argument("--generation", type=text, help="like LTO-9 (what the site writes)")
    add_batch(stocking)
    add_wiring(replacing)
    add_yes(replacing)
    add_wait(replacing)
    checking = actions.add_parser("check", help="ask a site now, and do any write that it missed")
    checking.add_argument("name", type=text, nargs="?", metavar="NAME", help="every site, if none")
    checking.set_defaults(run=check)
    removing = actions.add_parser("remove", help="remove a site that has no policy and no copy")
    removing.add_argument("name", type=text, metavar="NAME")
    add_yes(removing)
    removing.set_defaults(run=remove)


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.catalogue.models import Site
    from preservation.storage.backends.libraries import SiteOffline, take_inventory
    from preservation.storage.operations.sites import site_summary

    for site in Site.objects.all():
        with suppress(SiteOffline):
            take_inventory(site)
    sites = output.report["sites"] = [site_summary(site) for site in Site.objects.all()]
    output.table(
        ["Name", "State", "Cartridges", "Blanks", "Drives", "Library"],
        (
            [
                s["name"],
                "offline" if s["offline_since"] else "online",
                *(s[key] for key in ("cartridges", "blanks", "drives")),
                s["library"],
            ]
            for s in sites
        ),
    )
    for summary in sites:
        if summary["why_unusable"]:
            output.say(f"{summary['name']}: {summary['why_unusable']}")


def add(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.storage.backends.virtual import VirtualStock
    from preservation.storage.operations.sites import add_site, site_summary

    stock = VirtualStock(given.cartridges, given.cartridge_size, given.drives, given.generation)
    output.report |= site_summary(add_site(given.name, stock, given.path))
    output.say(f"Added the site {given.name}, with its library in {output.report['library']}.")
    output.say("It gets copies once a policy names it: see `strongroom policy set`.")


def replace(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.jobs.runner import run_now
    from preservation.storage.backends.virtual import VirtualStock
    from preservation.storage.ledger.lookups import site_named
    from preservation.storage.operations.sites import held_only_at, require_destroyed

    site = site_named(given.name)
    stock = VirtualStock(given.cartridges, given.cartridge_size, given.drives, given.generation)
    wiring = wiring_from(given) if is_wired(given) else None
    if wiring and (given.path or stock != VirtualStock()):
        raise WrongUsage(
            "--path, --cartridges, --cartridge-size, --drives and --generation "
            "make a virtual library."
        )
    require_destroyed(site)
    warning = (
        f"Every cartridge of {site} will be written off. Do not do this if it is only offline."
    )
    if doomed := held_only_at(site).count():
        warning += f" That loses {counted(doomed, 'package')} with no sound copy elsewhere."
    confirm(given, warning, site.name)
    if wiring:
        output.report |= run_now("equip anew", site=site.name, wiring=asdict(wiring))
    else:
        folder = given.path and str(given.path.absolute())
        output.report |= run_now("replace site", site=site.name, stock=asdict(stock), folder=folder)
    output.say(
        f"Wrote off {counted(len(output.report['written_off']), 'cartridge')}. "
        f"The new library is at {output.report['library']}."
    )
    catch_up(given, output)


def check(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.catalogue.models import Site
    from preservation.jobs.runner import run_now
    from preservation.storage.backends import backend_of
    from preservation.storage.backends.site_status import CHECK
    from preservation.storage.ledger.lookups import site_named
    from preservation.storage.operations.sites import site_summary

    report = output.report
    report |= {"sites": [], "preserved": 0, "unfinished": []}
    for site in [site_named(given.name)] if given.name else Site.objects.all():
        try:
            with output.progress() as watcher:
                report["preserved"] += run_now(CHECK, watcher=watcher, site=site.name)["preserved"]
        except Unfinished as obstacle:
            report["unfinished"].append(str(obstacle))
        site.refresh_from_db()
        report["sites"].append(site_summary(site))
        output.say(f"The site {site} is {'offline' if site.offline_since else 'online'}.")
        if backend_of(site).has_devices and not site.offline_since:
            output.say("  Its library answers. `strongroom drive test` shows whether it can load.")
    if report["preserved"]:
        output.say(f"Preserved {counted(report['preserved'], 'package')} that had been waiting.")
    if report["unfinished"]:
        raise Unfinished("\n".join(report["unfinished"]))


def remove(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.storage.backends import backend_of
    from preservation.storage.ledger.lookups import site_named
    from preservation.storage.operations import site_removal

    site = site_named(given.name)
    site_removal.require_removable(site)
    warning = f"The archive will forget the site {site}, with its cartridges, drives and audits."
    if count := site_removal.unerased(site).count():
        warning += f" That leaves {counted(count, 'cartridge')} unerased."
    confirm(given, warning, site.name)
    output.report |= {"removed": site.name, "unerased": site_removal.remove_site(site, site.name)}
    address = backend_of(site).address
    output.say(f"Removed the site {site}. Its library at {address} was not touched.")


def add_blanks(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.jobs.runner import run_now
    from preservation.storage.backends.virtual import require_blanks_fit
    from preservation.storage.ledger.lookups import site_named

    site, count, size = site_named(given.name), given.count, given.cartridge_size
    require_blanks_fit(site, count, size)
    kind = {"size": size, "batch": given.batch, "generation": given.generation}
    added = run_now("add blanks", site=site.name, count=count, **kind)["added"]
    output.report["added"] = added
    output.say(f"Added {counted(len(added), 'blank cartridge')} at {given.name}, from {added[0]}.")
