"""Record which cartridges were bought together, and sample them for degradation."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from preservation.cli.arguments import BARCODES_HELP, Subcommands, day, text
from preservation.cli.opening import open_archive, open_as_caller
from preservation.cli.outcomes import refuse_losses
from preservation.cli.output import Output, day_of
from preservation.errors import Rejected, Unfinished, WrongUsage
from preservation.units import counted

if TYPE_CHECKING:
    from preservation.actions.caller import Caller
    from preservation.catalogue.models import Batch
    from preservation.health.batch_sampling.summaries import SampleSummary

_SAMPLES_SHOWN = 10


def configure(parser: ArgumentParser) -> None:
    actions = Subcommands(parser)
    actions.add("list", list_all, "list the batches")

    def action(name: str, run: object, purpose: str) -> ArgumentParser:
        added = actions.add(name, run, purpose)
        added.add_argument("name", type=text, metavar="NAME")
        return added

    action("show", show, "show a batch and its samples")
    adding = action("add", add, "make a batch")
    adding.add_argument("barcodes", type=text, nargs="*", metavar="BARCODE", help=BARCODES_HELP)
    for each in (adding, action("set", describe, "change a batch's maker or date")):
        each.add_argument("--maker", metavar="NAME")
        each.add_argument("--bought", type=day, metavar="YYYY-MM-DD")
    assigning = action("assign", assign, "put cartridges in a batch")
    for each in (assigning, action("unassign", unassign, "take cartridges out of a batch")):
        each.add_argument("barcodes", type=text, nargs="+", metavar="BARCODE", help=BARCODES_HELP)
    assigning.add_argument("--move", action="store_true", help="even those of another batch")
    sampling = action("sample", sample, "read a random sample now, or finish one that stopped")
    sampling.add_argument("--full", action="store_true", help="read every cartridge in use")
    action("trust", trust, "say that a degraded batch was not at fault")
    action("remove", remove, "forget a batch that has never been sampled")


def list_all(given: Namespace, output: Output) -> None:
    open_archive()
    from preservation.health.batch_sampling.summaries import summarise_batches

    rows = output.record(summarise_batches(), "batches")
    output.table(
        ["Batch", "Cartridges", "In use", "Blank", "Next sample", "Condition", "Why"],
        (
            [b.name, b.cartridges, b.in_use, b.blanks, day_of(b.next_sample), b.condition, b.reason]
            for b in rows
        ),
        if_empty="There is no batch. Make one with `strongroom batch add NAME FIRST..LAST`.",
    )


def show(given: Namespace, output: Output) -> None:
    _, batch = _open(given, output)
    from preservation.health.batch_sampling.summaries import summarise_batch, summarise_sample

    summary = output.record(summarise_batch(batch))
    barcodes = list(batch.cartridges.values_list("barcode", flat=True))
    samples = [summarise_sample(each) for each in batch.samples.all()[:_SAMPLES_SHOWN]]
    output.record({"barcodes": barcodes, "samples": samples})
    output.say(f"{batch}: {summary.condition}. {summary.reason}", "bold")
    output.say(summary.advice)
    lines = {
        "Maker": batch.maker,
        "Bought": batch.bought_on,
        "Cartridges": "{cartridges:,}: {in_use:,} in use, {blanks:,} blank".format(**vars(summary)),
        "Next sample": day_of(summary.next_sample),
    }
    output.facts(lines, 13, indent="  ")
    _print_samples(samples, summary.plans, output)


def add(given: Namespace, output: Output) -> None:
    caller = open_as_caller(output)
    from preservation.actions.batches import add_batch
    from preservation.health.batch_sampling.summaries import summarise_batch

    batch = add_batch(caller, given.name, given.maker or "", given.bought, given.barcodes)
    summary = output.record(summarise_batch(batch))
    output.say(f"Made the batch {batch}, of {counted(summary.cartridges, 'cartridge')}.")


def describe(given: Namespace, output: Output) -> None:
    if given.maker is None and given.bought is None:
        raise WrongUsage("Give --maker, --bought or both.")
    caller, batch = _open(given, output)
    from preservation.actions.batches import change_batch

    maker = batch.maker if given.maker is None else given.maker
    change_batch(caller, batch, maker, given.bought or batch.bought_on)
    show(given, output)


def assign(given: Namespace, output: Output) -> None:
    caller, batch = _open(given, output)
    from preservation.actions.batches import assign_cartridges

    new = assign_cartridges(caller, batch, given.barcodes, move=given.move)
    output.report["assigned"] = new
    output.say(f"Put {counted(len(new), 'cartridge')} in the batch {batch}.")


def unassign(given: Namespace, output: Output) -> None:
    caller, batch = _open(given, output)
    from preservation.actions.batches import unassign_cartridges

    output.report["unassigned"] = gone = unassign_cartridges(caller, batch, given.barcodes)
    output.say(f"Took {counted(len(gone), 'cartridge')} out of the batch {batch}.")


def sample(given: Namespace, output: Output) -> None:
    caller, batch = _open(given, output)
    from preservation.actions.batches import start_sample
    from preservation.health.batch_sampling.summaries import summarise_batch

    result = output.record(start_sample(caller, batch, full=given.full).result())
    _print_samples(result.samples, result.plans, output)
    output.say(summarise_batch(batch).advice)
    for each in result.samples[-1].cartridges:
        if each.outcome in ("damaged", "worn", "gone"):
            output.warn(f"{each.barcode} at {each.site} is {each.outcome}.")
    refuse_losses(output.report, output)
    results = {each.result for each in result.samples}
    if result.unfinished or results & {"unfinished", "incomplete", "void"}:
        raise Unfinished("\n".join(["The sample did not finish.", *result.unfinished]))
    if result.unrepaired:
        raise Rejected(f"Damage remains on {', '.join(result.unrepaired)}.")
    if "degraded" in results:
        raise Rejected(f"The batch {batch} is degraded. The damage that was found is repaired.")


def trust(given: Namespace, output: Output) -> None:
    caller, batch = _open(given, output)
    from preservation.actions.batches import trust_batch

    trust_batch(caller, batch)
    show(given, output)


def remove(given: Namespace, output: Output) -> None:
    caller, batch = _open(given, output)
    from preservation.actions.batches import remove_batch

    remove_batch(caller, batch)
    output.report["removed"] = batch.name
    output.say(f"Removed the batch {batch}. Its cartridges now belong to none.")


def _open(given: Namespace, output: Output) -> tuple["Caller", "Batch"]:
    caller = open_as_caller(output)
    from preservation.storage.ledger.purchase_batches import batch_named

    return caller, batch_named(given.name)


def _print_samples(samples: list["SampleSummary"], plans: Sequence[str], output: Output) -> None:
    kinds = {True: "full audit", False: "sample"}
    rows = (
        [s.started_at[:10], kinds[s.full], f"{s.read:,} of {s.size:,}", s.result, s.reason]
        for s in samples
    )
    output.table(["Begun", "Reading", "Read", "Result", "Why"], rows)
    for plan in plans:
        output.say(f"A migration is planned. `strongroom migrate {plan}` carries it out.")
