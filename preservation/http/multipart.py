"""Receives multipart uploads into the spool, for pages and the API, and refuses incomplete ones."""

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

from django.core.files.uploadedfile import UploadedFile
from django.core.files.uploadhandler import FileUploadHandler, SkipFile
from django.http.multipartparser import MultiPartParser

from preservation.accounts.permissions import Ability, allows
from preservation.errors import Rejected
from preservation.ingest.uploads import RequestCutShort, Upload
from preservation.storage import spool
from preservation.storage.spool import cache
from preservation.units import MIB


class UploadedPart(UploadedFile):  # type: ignore[type-arg]  # generic only in the stubs
    """One uploaded file: a run of bytes in its request's buffer."""

    name: str = ""  # as it was sent, folders included; `receive_upload` checks it

    def __init__(self, buffer: IO[bytes], name: str, end: int, size: int) -> None:
        super().__init__(buffer, name, size=size)
        self._descriptor, self._start, self._end = buffer.fileno(), end - size, end

    def chunks(self, chunk_size: int | None = None) -> Iterator[bytes]:
        step = chunk_size or MIB
        for offset in range(self._start, self._end, step):
            yield os.pread(self._descriptor, min(step, self._end - offset), offset)

    def upload(self) -> Upload:
        return self.name, self.chunks()


class SpoolHandler(FileUploadHandler):
    """The only upload handler. It parses the body itself, to be sure that no file is lost."""

    def handle_raw_input(
        self,
        input_data: Any,
        META: Any,  # noqa: N803
        content_length: int,
        boundary: Any,
        encoding: str | None = None,
    ) -> Any:
        may_deposit = self.request is not None and allows(self.request.user, Ability.DEPOSIT)
        body, receiver = _Body(input_data, boundary), _Receiver(content_length, may_deposit)
        try:
            fields, files = _Parser(META, body, [receiver], encoding).parse()  # type: ignore[arg-type]
            if may_deposit:
                parts = sum(len(values) for _, values in (*fields.lists(), *files.lists()))
                body.require_whole(parts)
        except Exception as error:
            receiver.discard()
            if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise spool.SpoolFull(receiver.needed, spool.room()) from error
            raise
        return fields, files


class _Receiver(FileUploadHandler):
    """Writes all of a request's files to one unnamed file, which not even a kill leaves behind."""

    chunk_size = MIB

    def __init__(self, length: int, may_deposit: bool) -> None:
        super().__init__()
        self.needed = length  # of a chunked body, only what has arrived is known
        self._may_deposit = may_deposit
        self._received = 0
        self._buffer: IO[bytes] | None = None

    def new_file(self, *args: Any, **kwargs: Any) -> None:
        if not self._may_deposit:
            raise SkipFile
        super().new_file(*args, **kwargs)
        if self._buffer is None:
            spool.require_room(self.needed)
            self._buffer = tempfile.TemporaryFile(dir=spool.folder("buffers"))  # noqa: SIM115

    def receive_data_chunk(self, raw_data: bytes, start: int) -> None:
        assert self._buffer
        before, self._received = self._received, self._received + len(raw_data)
        self.needed = max(self.needed, self._received)
        if before // MIB != self._received // MIB:
            # Other uploads use the same disk, so the check at the start is not enough.
            cache.make_room(len(raw_data))
            if self._received > (room := spool.room(taken=before)):
                raise spool.SpoolFull(self.needed, room)
        self._buffer.write(raw_data)

    def file_complete(self, file_size: int) -> UploadedPart:
        assert self._buffer and self.file_name
        self._buffer.flush()
        return UploadedPart(self._buffer, self.file_name, self._buffer.tell(), file_size)

    def discard(self) -> None:
        if self._buffer:
            with suppress(OSError):  # closing flushes, and the disk may be full
                self._buffer.close()


class _Parser(MultiPartParser):
    def sanitize_file_name(self, file_name: str) -> str:
        """Keep the name. Django would drop folders and narrow spaces, and unescape "Q&notes"."""
        return file_name


class _Body:
    """Counts a body's parts as it is read, since Django silently skips one that it cannot parse."""

    def __init__(self, stream: IO[bytes], boundary: bytes) -> None:
        self._stream = stream
        self._delimiter = b"--" + boundary
        self._tail = b""
        self._delimiters = 0
        self._closed = False

    def read(self, size: int = -1) -> bytes:
        data = self._stream.read(size)
        window = self._tail + data
        self._delimiters += window.count(self._delimiter) - self._tail.count(self._delimiter)
        self._closed = self._closed or self._delimiter + b"--" in window
        self._tail = window[-len(self._delimiter) - 2 :]
        return data

    def require_whole(self, parts: int) -> None:
        if not self._closed:
            raise RequestCutShort
        if parts != self._delimiters - 1:
            raise Rejected(
                "Part of the upload has no name, or one that is not UTF-8, so none of it was "
                "kept. Rename the file, or send it inside a zip or a tar."
            )
