"""Show which cartridges, drives, cleaning lots and batches are going bad, and act on it."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import Any

from preservation.cli.arguments import text
from preservation.cli.opening import open_archive
from preservation.cli.outcomes import report_flush
from preservation.cli.output import Output
from preservation.errors import Rejected
from preservation.results import as_data
from preservation.units import counted

_DEEDS = {
    "drives_taken_out": "Taken out of service",
    "drives_put_back": "Put back in service",
    "acquitted": "No longer suspect",
    "recopying": "To be recopied",
}


def configure(parser: ArgumentParser) -> None:
    parser.set_defaults(run=list_all, all=False, subject=None)
    actions = parser.add_subparsers(metavar="ACTION")
    listing = actions.add_parser("list", help="list the verdicts that call for attention")
    listing.add_argument("--all", action="store_true", help="the good and the unknown too")
    listing.add_argument("--subject", choices=("cartridge", "drive", "lot", "batch"))
    showing = actions.add_parser("show", help="explain one verdict")
    showing.add_argument("name", type=text, metavar="NAME", help="BARCODE, SITE/SERIAL, lot, batch")
    showing.set_defaults(run=show)
    reviewing = actions.add_parser("review", help="judge everything now, and act on the verdicts")
    reviewing.set_defaults(run=review)
    reading = actions.add_parser(
        "read-again", help="test a hard error by reading a whole cartridge"
    )
    reading.add_argument("barcodes", type=text, nargs="*", metavar="BARCODE", help="(those due)")
    reading.set_defaults(run=read_again)
    for action in (reviewing, reading):
        action.add_argument("--wait", action="store_true", help="make any new copies now")
    policy = actions.add_parser("recopy", help="show or set when a site empties a bad cartridge")
    policy.add_argument("site", type=text, nargs="?", metavar="SITE")
    policy.add_argument("policy", nargs="?", choices=("proactive", "lazy"))
    policy.set_defaults(run=recopy)


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.health import review as reviewing
    from preservation.health import verdicts
    from preservation.health.next_steps import describe_issue, health_issues, next_steps

    found = [c for c in health_issues() if given.subject in (None, c.verdict.subject)]
    rows = [*map(verdicts.described, verdicts.worst_first(given.subject, calm_too=given.all))]
    ahead = list(next_steps()) if given.subject in (None, "cartridge") else []
    reviewed = reviewing.reviewed_at()
    unreviewed = reviewing.mounts_since(reviewed).count()
    output.report |= {
        "verdicts": rows,
        "cases": [asdict(case) for case in ahead],
        "concerns": [*map(describe_issue, found)],
        "reviewed_at": reviewed,
        "unreviewed_mounts": unreviewed,
    }
    lines = {
        (c.verdict.subject, c.verdict.name): [
            c.label.lower() or c.verdict.condition,
            c.verdict.reason,
        ]
        for c in found
    }
    for row in rows:
        lines.setdefault((row["subject"], row["name"]), [row["condition"], row["reason"]])
    output.table(["Kind", "Name", "State", "Why"], ([*key, *line] for key, line in lines.items()))
    if not lines:
        output.say("Nothing is known to be going bad.")
    for concern in found:
        output.say(f"{concern.verdict.name}: {concern.next_step}")
    if unreviewed:
        output.warn(
            f"Not yet judged: {counted(unreviewed, 'mount')}. Run `strongroom health review`."
        )


def show(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.catalogue.models import Verdict
    from preservation.health.next_steps import health_issues, next_steps
    from preservation.health.verdicts import described

    pressing = [c for c in health_issues() if c.verdict.name.lower() == given.name.lower()]
    reviewed = Verdict.objects.filter(name__iexact=given.name)
    reviewed = reviewed.exclude(subject__in=[c.verdict.subject for c in pressing])
    if not (found := [*(c.verdict for c in pressing), *reviewed]):
        raise Rejected(
            f"There is no verdict on {given.name!r}. `strongroom health list --all` names them."
        )
    ahead = [case for case in next_steps() if case.barcode.lower() == given.name.lower()]
    output.report |= {"verdicts": [*map(described, found)], "cases": [*map(asdict, ahead)]}
    for each in found:
        condition = each.get_condition_display().lower()
        output.say(f"The {each.subject} {each.name}: {condition}, since {each.since:%Y-%m-%d}.")
        output.say(each.reason)
    for concern in pressing:
        output.say(concern.next_step)


def review(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.health.verdicts import REVIEW
    from preservation.jobs.runner import run_now

    _follow_up(given, output, run_now(REVIEW))


def read_again(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.health import reread
    from preservation.health.tasks import READ_AGAIN
    from preservation.jobs.runner import run_now
    from preservation.storage.ledger.lookups import cartridges_named

    chosen = cartridges_named(given.barcodes) if given.barcodes else list(reread.due_for_reread())
    for cartridge in chosen:
        reread.require_readable(cartridge)
    readings = output.report["readings"] = []
    deeds: dict[str, Any] = {name: [] for name in _DEEDS}
    for each in chosen:
        with output.progress() as watcher:
            done = run_now(READ_AGAIN, watcher=watcher, site=each.site.name, barcode=each.barcode)
        readings += done["readings"]
        output.say(f"{each}: {readings[-1]['sentence']}")
        deeds = {name: deeds[name] + done[name] for name in _DEEDS}
    if not chosen:
        output.say("No cartridge is due to be read again.")
    _follow_up(given, output, deeds)
    if failed := [r["cartridge"] for r in readings if not r["whole"]]:
        raise Rejected(f"Not all of {', '.join(failed)} could be read.")


def recopy(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.catalogue.models import Site
    from preservation.health.recopy import set_policy
    from preservation.storage.ledger.lookups import site_named

    sites = [site_named(given.site)] if given.site else list(Site.objects.all())
    if given.policy:
        set_policy(sites[0], given.policy)
    output.report["sites"] = [{"site": site.name, "recopy": site.recopy} for site in sites]
    output.table(["Site", "Recopy"], ([site.name, site.get_recopy_display()] for site in sites))


def _follow_up(given: Namespace, output: Output, deeds: dict[str, Any]) -> None:
    from preservation.storage.upkeep.flush import flush_all

    output.report |= deeds
    for name, words in _DEEDS.items():
        if deeds[name]:
            output.say(f"{words}: {', '.join(deeds[name])}.")
    if given.wait:
        with output.progress() as watcher:
            output.report["flush"] = as_data(flush_all(watcher))
    list_all(given, output)
    if given.wait:
        report_flush(output.report["flush"], output)
    elif deeds["recopying"]:
        output.say("`strongroom serve` makes the new copies, and so does `strongroom flush`.")
