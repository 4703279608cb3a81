"""Show which cartridges, drives, cleaning lots and batches are going bad, and act on it."""

from argparse import ArgumentParser, Namespace
from typing import Any

from preservation.cli.arguments import BARCODES_HELP, Subcommands, text
from preservation.cli.opening import find_site, open_archive, open_as_caller
from preservation.cli.outcomes import report_flush
from preservation.cli.output import Output
from preservation.errors import Rejected
from preservation.results import as_data
from preservation.units import counted

_CHANGES = {
    "drives_taken_out": "Taken out of service",
    "drives_put_back": "Put back in service",
    "acquitted": "No longer suspect",
    "recopying": "To be recopied",
}


def configure(parser: ArgumentParser) -> None:
    parser.set_defaults(all=False, subject=None)
    actions = Subcommands(parser, default=list_all)
    listing = actions.add("list", list_all, "list the verdicts that call for attention")
    listing.add_argument("--all", action="store_true", help="the good and the unknown too")
    listing.add_argument("--subject", choices=("cartridge", "drive", "lot", "batch"))
    showing = actions.add("show", show, "explain one verdict")
    showing.add_argument("name", type=text, metavar="NAME", help="BARCODE, SITE/SERIAL, lot, batch")
    reviewing = actions.add("review", review, "judge everything now, and act on the verdicts")
    reading = actions.add(
        "read-again", read_again, "test a hard error by reading a whole cartridge"
    )
    reading.add_argument(
        "barcodes", type=text, nargs="*", metavar="BARCODE", help=f"{BARCODES_HELP} (those due)"
    )
    for action in (reviewing, reading):
        action.add_argument("--wait", action="store_true", help="make any new copies now")
    policy = actions.add("recopy", recopy, "show or set when a site empties a bad cartridge")
    policy.add_argument("site", type=text, nargs="?", metavar="SITE")
    policy.add_argument("policy", nargs="?", choices=("proactive", "lazy"))


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.filters.health import VerdictFilter
    from preservation.health.next_steps import health_issues, next_steps, summarise_issue
    from preservation.health.review import mounts_since, reviewed_at
    from preservation.health.verdicts import NEEDS_ATTENTION, ranked_verdicts, summarise_verdict

    issues = [each for each in health_issues() if given.subject in (None, each.verdict.subject)]
    verdicts = VerdictFilter({"subject": given.subject}, ranked_verdicts()).qs
    verdicts = verdicts if given.all else verdicts.filter(condition__in=NEEDS_ATTENTION)
    reviewed = reviewed_at()
    unreviewed = mounts_since(reviewed).count()
    output.report |= {
        "verdicts": [as_data(summarise_verdict(each)) for each in verdicts],
        "cases": as_data(list(next_steps())) if given.subject in (None, "cartridge") else [],
        "concerns": [as_data(summarise_issue(each)) for each in issues],
        "reviewed_at": reviewed,
        "unreviewed_mounts": unreviewed,
    }
    lines: dict[tuple[str, str], list[str]] = {}
    for v, label in [*((i.verdict, i.label) for i in issues), *((each, "") for each in verdicts)]:
        lines.setdefault((v.subject, v.name), [label.lower() or v.condition, v.reason])
    output.table(["Kind", "Name", "State", "Why"], ([*key, *line] for key, line in lines.items()))
    if not lines:
        output.say("Nothing is known to be going bad.")
    for issue in issues:
        output.say(f"{issue.verdict.name}: {issue.next_step}")
    if unreviewed:
        mounts = counted(unreviewed, "mount")
        output.warn(f"Not yet judged: {mounts}. Run `strongroom health review`.")


def show(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.catalogue.models import Verdict
    from preservation.health.next_steps import health_issues, next_steps
    from preservation.health.verdicts import summarise_verdict

    issues = [c for c in health_issues() if c.verdict.name.lower() == given.name.lower()]
    reviewed = Verdict.objects.filter(name__iexact=given.name)
    reviewed = reviewed.exclude(subject__in=[c.verdict.subject for c in issues])
    if not (found := [*(c.verdict for c in issues), *reviewed]):
        raise Rejected(
            f"There is no verdict on {given.name!r}. `strongroom health list --all` names them."
        )
    steps = [step for step in next_steps() if step.barcode.lower() == given.name.lower()]
    output.record({"verdicts": [*map(summarise_verdict, found)], "cases": steps})
    for each in found:
        condition = each.get_condition_display().lower()
        output.say(f"The {each.subject} {each.name}: {condition}, since {each.since:%Y-%m-%d}.")
        output.say(each.reason)
    for issue in issues:
        output.say(issue.next_step)


def review(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.health import start_review

    _follow_up(given, output, as_data(start_review(caller).result()))


def read_again(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.health import start_reread
    from preservation.health.reread import due_for_reread, require_readable
    from preservation.storage.ledger.lookups import cartridges_named

    chosen = cartridges_named(given.barcodes) if given.barcodes else list(due_for_reread())
    for cartridge in chosen:  # so that a mistake is refused before hours of reading
        require_readable(cartridge)
    readings = output.report["readings"] = []
    changes: dict[str, Any] = {name: [] for name in _CHANGES}
    for each in chosen:
        result = start_reread(caller, each).result()
        readings += as_data(result.readings)
        output.say(f"{each}: {result.readings[-1].sentence}")
        changes = {name: changes[name] + getattr(result, name) for name in _CHANGES}
    if not chosen:
        output.say("No cartridge is due to be read again.")
    _follow_up(given, output, changes)
    if failed := [r["cartridge"] for r in readings if not r["whole"]]:
        raise Rejected(f"Not all of {', '.join(failed)} could be read.")


def recopy(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.health import set_recopy_policy
    from preservation.catalogue.models import Site

    sites = [find_site(given.site)] if given.site else list(Site.objects.all())
    if given.policy:
        set_recopy_policy(caller, sites[0], given.policy)
    output.report["sites"] = [{"site": site.name, "recopy": site.recopy} for site in sites]
    output.table(["Site", "Recopy"], ([site.name, site.get_recopy_display()] for site in sites))


def _follow_up(given: Namespace, output: Output, changes: dict[str, Any]) -> None:
    from preservation.storage.upkeep.flush import flush_all

    output.report |= changes
    for name, words in _CHANGES.items():
        if changes[name]:
            output.say(f"{words}: {', '.join(changes[name])}.")
    if given.wait:
        with output.progress() as watcher:
            output.record(flush_all(watcher), "flush")
    list_all(given, output)
    if given.wait:
        report_flush(output.report["flush"], output)
    elif changes["recopying"]:
        output.say("`strongroom serve` makes the new copies, and so does `strongroom flush`.")
