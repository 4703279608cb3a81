"""Deposits that arrive over the network, and wait in the spool for a worker."""

import errno
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from django.db import IntegrityError, transaction

from preservation.catalogue.models import Deposit, Family, User
from preservation.errors import Rejected, Unfinished
from preservation.ingest.locations import discard_incoming, incoming, stored
from preservation.ingest.states import JOB
from preservation.jobs.queue import submit
from preservation.packages.sources import BadFile, shown
from preservation.storage import spool

Upload = tuple[str, Iterable[bytes]]

_LONGEST_KEY = 255


def receive_upload(
    files: Sequence[Upload],
    family: Family,
    depositor: User | None,
    *,
    metadata: Upload | None = None,
    keep_packed: bool = False,
    as_files: bool = False,
    idempotency_key: str = "",
) -> Deposit:
    """Keep the bytes and queue their ingest. If this raises, nothing was kept."""
    if len(idempotency_key) > _LONGEST_KEY or not idempotency_key.isprintable():
        raise Rejected(f"An idempotency key has at most {_LONGEST_KEY} printable characters.")
    if first := _sent_before(depositor, idempotency_key):
        return first
    deposit = Deposit(
        family=family,
        depositor=depositor,
        idempotency_key=idempotency_key,
        keep_packed=keep_packed,
        as_files=as_files,
    )
    try:
        _keep(deposit, files, metadata)
        with transaction.atomic():
            deposit.save(force_insert=True)
            submit(JOB, owner=depositor, deposit=str(deposit.id))
    except Exception as error:
        discard_incoming(deposit.id)
        raced = isinstance(error, IntegrityError)
        if raced and (first := _sent_before(depositor, idempotency_key)):
            return first
        raise
    return deposit


def _sent_before(depositor: User | None, key: str) -> Deposit | None:
    return Deposit.objects.filter(depositor=depositor, idempotency_key=key).first() if key else None


def _keep(deposit: Deposit, files: Sequence[Upload], metadata: Upload | None) -> None:
    """Write the upload durably, and tell the deposit its name and where its bytes are."""
    if not files:
        raise Rejected("The deposit holds no files.")
    names = [_checked(name) for name, _ in files]
    inbox = _Inbox(incoming(deposit.id))
    for name, (_, content) in zip(names, files, strict=True):
        inbox.write("files", name, content)
    if metadata:
        name = Path(_checked(metadata[0]).name)
        deposit.metadata = stored(inbox.write("metadata", name, metadata[1]))
    inbox.sync()

    first, *others = dict.fromkeys(name.parts[0] for name in names)
    deposit.name = shown(os.fsencode(first)) + (f" and {len(others):,} more" if others else "")
    # A browser sends a folder's own name before each of its files.
    deposit.source = stored(inbox.root / "files" / ("" if others else first))


def _checked(name: str) -> Path:
    try:
        raw = name.encode(errors="surrogateescape")
    except UnicodeEncodeError as error:
        raise Rejected(f"{name!a} is not a name that a file can have.") from error
    if not raw:
        raise Rejected("A file was sent without a name.")
    if b"\0" in raw or {b"", b".", b".."} & set(raw.split(b"/")):
        raise BadFile(raw, "is not a plain path within the deposit")
    return Path(os.fsdecode(raw))


class _Inbox:
    """The folder of one upload, which takes no more than the spool has room for."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._folders = {root.parent.parent, root.parent, root}
        self._room = spool.room()
        self._received = 0

    def write(self, part: str, name: Path, content: Iterable[bytes]) -> Path:
        path = self.root / part / name
        try:
            for folder in [self.root, *(self.root / part / p for p in reversed(name.parents))]:
                folder.mkdir(exist_ok=True)
                self._folders.add(folder)
            with path.open("xb") as file:
                for chunk in content:
                    self._received += len(chunk)
                    if self._received > self._room:
                        raise spool.SpoolFull(self._received, self._room)
                    file.write(chunk)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise _explained(error, os.fsencode(name)) from error
        return path

    def sync(self) -> None:
        for folder in self._folders:
            spool.sync(folder)


def _explained(error: OSError, name: bytes) -> Rejected | Unfinished:
    if error.errno == errno.EEXIST:
        return BadFile(name, "has the name of another file or folder in the deposit")
    if error.errno == errno.ENAMETOOLONG:
        return BadFile(name, "has a name that is too long")
    return Unfinished(f"{shown(name)} could not be received: {error.strerror or error}. Try again.")
