"""Run a site's jobs on the host that has its library, or hand a site to a host."""

from argparse import ArgumentParser, Namespace

from preservation.cli.arguments import Subcommands, path, text
from preservation.cli.databases import database_url
from preservation.cli.opening import find_site, open_archive
from preservation.cli.output import Output
from preservation.config.home import Home
from preservation.config.site_home import joining
from preservation.errors import Rejected, WrongUsage


def configure(parser: ArgumentParser) -> None:
    actions = Subcommands(parser, default=run, metavar="[ACTION]")
    actions.add("list", list_all, "list each site's worker")
    arriving = actions.add("join", join, "make this host the worker of a site")
    returning = actions.add("reclaim", reclaim, "take a site back to the main host")
    for action in (arriving, returning):
        action.add_argument("site", type=text, metavar="SITE")
        library = action.add_mutually_exclusive_group().add_argument
        library("--path", type=path, metavar="DIR", help="its virtual library, on this host")
        library("--destroyed", action="store_true", help="it has no library, and is to be replaced")
    option = arriving.add_argument
    option("--database", type=database_url, metavar="URL", help="the catalogue; - reads stdin")
    option("--options", type=path, metavar="FILE", help="a copy of the main host's strongroom.toml")
    option("--broker", default="", metavar="URL", help="the broker, if its address differs here")


def run(given: Namespace, output: Output) -> None:
    home = open_archive()
    from django.db import connections

    from preservation.cli.serving.supervisor import Supervisor, worker
    from preservation.jobs import hosts

    if hosts.is_main_host():
        raise WrongUsage(
            f"{home.path} is the main host's home, whose worker is part of `strongroom serve`. "
            "On a site's host, begin with `strongroom worker join`."
        )
    hosts.require_shared_services()
    if not (sites := [site.name for site in hosts.sites_here()]):
        raise Rejected("No site has been handed to this host. See `strongroom worker join`.")
    connections.close_all()
    with Supervisor([worker(home)]) as supervisor:
        output.report["sites"] = sites
        output.say(f"Working for {', '.join(sites)} (Ctrl-C stops it)", style="bold")
        output.finish()
        supervisor.keep_running()


def join(given: Namespace, output: Output) -> None:
    home = Home.from_environment()
    with joining(home, given.site, given.database or "", given.broker, given.options):
        open_archive()
        from preservation.storage.operations.site_handover import join_site

        join_site(find_site(given.site), given.path, destroyed=given.destroyed)
    output.report |= {"site": given.site, "home": str(home.path)}
    output.say(f"The site {given.site} now belongs to this host. Next: `strongroom worker`.")


def reclaim(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.storage.operations.site_handover import reclaim_site

    reclaim_site(find_site(given.site), given.path, destroyed=given.destroyed)
    output.report["site"] = given.site
    output.say(f"The site {given.site} belongs to the main host again.")


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.jobs.heartbeats import list_workers

    workers = output.record(list_workers(), "workers")
    output.table(
        ["Site", "Worker", "Host", "Last seen"],
        (
            [
                each.site,
                "its own" if each.own_worker else "the main host's",
                each.host or "",
                "now" if each.alive else f"{each.seen_at or ''}"[:16],
            ]
            for each in workers
        ),
    )
