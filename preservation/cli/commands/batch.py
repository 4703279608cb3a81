"""Record which cartridges were bought together, and sample them for degradation."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from preservation.cli.arguments import day, text
from preservation.cli.opening import open_archive
from preservation.cli.outcomes import refuse_losses
from preservation.cli.output import Output
from preservation.errors import Rejected, Unfinished, WrongUsage
from preservation.units import counted

if TYPE_CHECKING:
    from preservation.catalogue.models import Batch

_BARCODES = "a barcode, or a range as FIRST..LAST"
_SAMPLES_SHOWN = 10


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    actions.add_parser("list", help="list the batches").set_defaults(run=list_all)

    def action(name: str, run: object, purpose: str) -> ArgumentParser:
        added = actions.add_parser(name, help=purpose)
        added.add_argument("name", type=text, metavar="NAME")
        added.set_defaults(run=run)
        return added

    action("show", show, "show a batch and its samples")
    adding = action("add", add, "make a batch")
    adding.add_argument("barcodes", type=text, nargs="*", metavar="BARCODE", help=_BARCODES)
    for each in (adding, action("set", describe, "change a batch's maker or date")):
        each.add_argument("--maker", metavar="NAME")
        each.add_argument("--bought", type=day, metavar="YYYY-MM-DD")
    assigning = action("assign", assign, "put cartridges in a batch")
    for each in (assigning, action("unassign", unassign, "take cartridges out of a batch")):
        each.add_argument("barcodes", type=text, nargs="+", metavar="BARCODE", help=_BARCODES)
    assigning.add_argument("--move", action="store_true", help="even those of another batch")
    sampling = action("sample", sample, "read a random sample now, or finish one that stopped")
    sampling.add_argument("--full", action="store_true", help="read every cartridge in use")
    action("trust", trust, "say that a degraded batch was not at fault")
    action("remove", remove, "forget a batch that has never been sampled")


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.health.batch_sampling.summaries import batch_summaries

    output.report["batches"] = rows = batch_summaries()
    output.table(
        ["Batch", "Cartridges", "In use", "Blank", "Next sample", "Condition", "Why"],
        (
            [
                *(row[key] for key in ("name", "cartridges", "in_use", "blanks")),
                row["next_sample"].date() if row["next_sample"] else "",
                *(row[key] for key in ("condition", "reason")),
            ]
            for row in rows
        ),
    )
    if not rows:
        output.say("There is no batch. Make one with `strongroom batch add NAME FIRST..LAST`.")


def show(given: Namespace, output: Output) -> None:
    batch = _named(given)
    from preservation.health.batch_sampling.summaries import batch_summary, sample_summary

    report = output.report
    report |= batch_summary(batch)
    report["barcodes"] = list(batch.cartridges.values_list("barcode", flat=True))
    report["samples"] = [sample_summary(each) for each in batch.samples.all()[:_SAMPLES_SHOWN]]
    output.say(f"{batch}: {report['condition']}. {report['reason']}", "bold")
    lines = {
        "Maker": batch.maker,
        "Bought": batch.bought_on,
        "Cartridges": "{cartridges:,}: {in_use:,} in use, {blanks:,} blank".format(**report),
        "Next sample": report["next_sample"] and report["next_sample"].date(),
    }
    for heading, line in lines.items():
        if line:
            output.say(f"  {heading:13}{line}")
    _tell_of_samples(report, output)


def add(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.health.batch_sampling.summaries import batch_summary
    from preservation.storage.ledger.purchase_batches import add_batch

    batch = add_batch(given.name, given.maker or "", given.bought, given.barcodes)
    output.report |= batch_summary(batch)
    output.say(f"Made the batch {batch}, of {counted(output.report['cartridges'], 'cartridge')}.")


def describe(given: Namespace, output: Output) -> None:
    if given.maker is None and given.bought is None:
        raise WrongUsage("Give --maker, --bought or both.")
    batch = _named(given)
    from preservation.storage.ledger import purchase_batches

    maker = batch.maker if given.maker is None else given.maker
    purchase_batches.set_details(batch, maker, given.bought or batch.bought_on)
    show(given, output)


def assign(given: Namespace, output: Output) -> None:
    batch = _named(given)
    from preservation.storage.ledger import purchase_batches

    output.report["assigned"] = new = purchase_batches.assign(
        batch, given.barcodes, move=given.move
    )
    output.say(f"Put {counted(len(new), 'cartridge')} in the batch {batch}.")


def unassign(given: Namespace, output: Output) -> None:
    batch = _named(given)
    from preservation.storage.ledger import purchase_batches

    output.report["unassigned"] = gone = purchase_batches.unassign(batch, given.barcodes)
    output.say(f"Took {counted(len(gone), 'cartridge')} out of the batch {batch}.")


def sample(given: Namespace, output: Output) -> None:
    batch = _named(given)
    from preservation.health.batch_sampling.tasks import sample_now

    with output.progress() as watcher:
        output.report |= sample_now(batch, full=given.full, watcher=watcher)
    report = output.report
    _tell_of_samples(report, output)
    for each in report["samples"][-1]["cartridges"]:
        if each["outcome"] in ("damaged", "worn", "gone"):
            output.warn(f"{each['barcode']} at {each['site']} is {each['outcome']}.")
    refuse_losses(report, output)
    results = {each["result"] for each in report["samples"]}
    if report["unfinished"] or results & {"unfinished", "incomplete", "void"}:
        raise Unfinished("\n".join(["The sample did not finish.", *report["unfinished"]]))
    if report["unrepaired"]:
        raise Rejected(f"Damage remains on {', '.join(report['unrepaired'])}.")
    if "degraded" in results:
        raise Rejected(f"The batch {batch} is degraded. The damage that was found is repaired.")


def trust(given: Namespace, output: Output) -> None:
    batch = _named(given)
    from preservation.health.batch_sampling import outcomes

    outcomes.trust(batch)
    show(given, output)


def remove(given: Namespace, output: Output) -> None:
    batch = _named(given)
    from preservation.storage.ledger.purchase_batches import remove_batch

    remove_batch(batch)
    output.report["removed"] = batch.name
    output.say(f"Removed the batch {batch}. Its cartridges now belong to none.")


def _named(given: Namespace) -> "Batch":
    open_archive()
    from preservation.storage.ledger.purchase_batches import batch_named

    return batch_named(given.name)


def _tell_of_samples(report: dict[str, Any], output: Output) -> None:
    output.table(
        ["Begun", "Reading", "Read", "Result", "Why"],
        (
            [
                each["started_at"][:10],
                "full audit" if each["full"] else "sample",
                f"{each['read']:,} of {each['size']:,}",
                each["result"],
                each["reason"],
            ]
            for each in report["samples"]
        ),
    )
    for plan in report["plans"]:
        output.say(f"A migration is planned. `strongroom migrate {plan}` carries it out.")
