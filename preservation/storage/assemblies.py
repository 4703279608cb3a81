"""Assemblies for whole packed bags, from the catalogue's list of what each should hold."""

from preservation.catalogue.models import Version
from preservation.jobs.run import Run
from preservation.packages.assembly import Assembly, Frame
from preservation.packages.sinks import PackedSink


def packed_assembly(version: Version, sink: PackedSink) -> Assembly:
    return Assembly(list(version.files.all().entries()), sink, Frame(version.size, version.seal))


def trial_sink(run: Run, name: str) -> PackedSink:
    """For proving bytes without keeping them."""
    return PackedSink(run.scratch / f"trial.{name}", keeps_all=False)
