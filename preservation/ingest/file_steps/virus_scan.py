"""The file step that scans for viruses. A file that was not scanned is never called clean."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from uuid import UUID

from preservation.catalogue.events import SOFTWARE
from preservation.catalogue.models import EventType, Outcome
from preservation.config.current import in_home, options
from preservation.errors import Rejected, Unfinished
from preservation.ingest.file_steps.step import FileStep, StepResult
from preservation.jobs.run import Run
from preservation.packages.clamd import Clamd, ClamdUnreachable, NotScanned, Unscannable
from preservation.packages.deposit_warnings import listed
from preservation.packages.descriptions.description import Original
from preservation.packages.entries import Entry, EntryKind
from preservation.packages.packed_deposit import PackedDeposit
from preservation.packages.paths import encode_path
from preservation.units import KIB, counted, format_size

_CHUNK = 256 * KIB


def check_for_viruses(
    run: Run, package: UUID, received: PackedDeposit, originals: Sequence[Original] = ()
) -> StepResult:
    """Scan the files. Raises if a required scan has gaps, but only reports an infection."""
    if not VIRUS_SCAN.is_enabled():
        detail = "No virus scanner is configured."
        return StepResult(VIRUS_SCAN.event(package, detail, Outcome.NOT_RUN, SOFTWARE))
    files = [e for e in (*received.payload, *received.submission) if e.kind is EntryKind.FILE]
    run.step(VIRUS_SCAN.name, sum(file.size for file in files))
    scan = _Scan()
    for file in files:
        scan.add(file.path, file.size, _chunks(run, received, file))
    for original in originals:
        path = f"metadata/{encode_path(original.name)}"
        scan.add(path, len(original.content), [original.content])
    return _result(package, scan)


VIRUS_SCAN: FileStep = FileStep(
    "Scanning for viruses",
    EventType.VIRUS_CHECK,
    check_for_viruses,
    reads_descriptions=True,
    is_enabled=lambda: bool(options().virus.clamd),
)


class _Scan:
    def __init__(self) -> None:
        self.tool = SOFTWARE
        self.clean = 0
        self.infected: dict[str, str] = {}
        self.missed: dict[str, list[str]] = defaultdict(list)  # paths, by cause
        self.unscannable = False  # some file would be missed at every attempt
        self._options = virus = options().virus
        self._clamd = Clamd(virus.tcp or in_home(virus.clamd), virus.timeout.total_seconds())
        self._outage = ""  # why clamd is unreachable, so that no later file waits for a time-out
        try:
            if (version := self._clamd.version()).startswith("ClamAV"):
                self.tool = version[:100]
        except ClamdUnreachable as error:
            self._outage = str(error)
        except NotScanned:
            pass  # only its version is unknown

    def add(self, path: str, size: int, content: Iterable[bytes]) -> None:
        try:
            # Past its MaxFileSize, clamd answers "OK" without looking, unless it is told otherwise.
            if size > self._options.max_size:
                raise Unscannable(f"over virus.max_size, {format_size(self._options.max_size)}")
            if self._outage:
                raise ClamdUnreachable(self._outage)
            if signature := self._clamd.scan(content):
                self.infected[path] = signature
            else:
                self.clean += 1
        except NotScanned as error:
            self.missed[str(error)].append(path)
            self.unscannable |= isinstance(error, Unscannable)
            if isinstance(error, ClamdUnreachable):
                self._outage = str(error)


def _chunks(run: Run, received: PackedDeposit, file: Entry) -> Iterator[bytes]:
    with received.open(file) as content:
        while chunk := content.read(_CHUNK):
            yield chunk
            run.advance(len(chunk))


def _result(package: UUID, scan: _Scan) -> StepResult:
    gaps = [f"Not scanned for viruses, {why}: {listed(of)}." for why, of in scan.missed.items()]
    if scan.infected:
        paths = defaultdict(list)
        for path, signature in scan.infected.items():
            paths[signature].append(path)
        found = [f"Infected with {signature}: {listed(of)}." for signature, of in paths.items()]
        event = VIRUS_SCAN.event(package, " ".join([*found, *gaps]), Outcome.FAILURE, scan.tool)
        return StepResult(event, gaps, scan.infected)
    if gaps and options().virus.required:
        refusal = Rejected if scan.unscannable else Unfinished
        raise refusal(" ".join(["A virus scan is required.", *gaps]))
    found = [f"No virus was found in {counted(scan.clean, 'file')}."] if scan.clean else []
    detail = " ".join([*gaps, *found]) or "There were no files to scan."
    outcome = Outcome.NOT_RUN if gaps or not scan.clean else Outcome.SUCCESS
    return StepResult(VIRUS_SCAN.event(package, detail, outcome, scan.tool), gaps)
