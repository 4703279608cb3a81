"""Read every copy now, and repair what is damaged."""

from argparse import ArgumentParser, Namespace

from preservation.cli.arguments import text
from preservation.cli.losses import refuse_losses
from preservation.cli.opening import open_archive
from preservation.cli.output import Output
from preservation.errors import Rejected, Unfinished
from preservation.results import as_data
from preservation.units import counted, format_size


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--site", type=text, metavar="NAME", help="audit only this site")
    parser.add_argument("--no-repair", action="store_true", help="only report the damage")
    parser.set_defaults(run=run)


def run(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.audit.tasks import run_audit

    with output.progress() as watcher:
        result = as_data(run_audit(site=given.site, repair=not given.no_repair, watcher=watcher))
    output.report |= result
    findings = result["findings"]
    output.say(
        f"Read {counted(result['copies'], 'copy', 'copies')} ({format_size(result['bytes'])}), "
        f"with {counted(result['mounts'], 'mount')}."
    )
    output.table(
        ["Site", "Cartridge", "Kind", "Repaired", "Detail"],
        (
            [f["site"], f["cartridge"], f["kind"], "yes" if f["repaired"] else "no", f["detail"]]
            for f in findings
        ),
    )
    for correction in result["catalogue_corrections"]:
        output.say(correction)
    refuse_losses(result, output)
    if result["unfinished"]:
        raise Unfinished("\n".join(["The audit did not finish.", *result["unfinished"]]))
    if not all(finding["repaired"] for finding in findings):
        advice = " Run `strongroom audit` to repair it." if given.no_repair else ""
        raise Rejected(f"Damage remains.{advice}")
    output.say("All damage was repaired." if findings else "No damage was found.", style="green")
