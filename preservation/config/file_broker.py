"""Celery's transport where no broker is configured: one file in the home for each message.

Kombu's own file transport can read a message that is half written, and keeps every message that
nobody collects. Our messages only wake a worker, so duplicates and any surplus are dropped.
"""

import hashlib
import json
import threading
from contextlib import suppress
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import virtual

from preservation.config.current import home

CAPACITY = 200  # messages


class Channel(virtual.Channel):
    def _put(self, queue: str, message: dict[str, Any], **options: Any) -> None:
        name = hashlib.sha256(message["body"].encode()).hexdigest()
        destination = _folder(queue) / f"{name}.json"
        if destination.exists() or self._size(queue) < CAPACITY:
            draft = destination.with_suffix(f".{threading.get_native_id()}")
            try:
                draft.write_text(json.dumps(message))
                draft.replace(destination)
            finally:
                draft.unlink(missing_ok=True)

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        for path in _messages(queue):
            with suppress(FileNotFoundError, ValueError):  # taken already, or torn by a power cut
                content = path.read_bytes()
                path.unlink()
                return json.loads(content)
        raise Empty

    def _size(self, queue: str) -> int:
        return len(_messages(queue))

    def _purge(self, queue: str) -> int:
        messages = _messages(queue)
        for path in messages:
            path.unlink(missing_ok=True)
        return len(messages)


class FileTransport(virtual.Transport):
    Channel = Channel
    driver_type = driver_name = "mailbox"
    polling_interval = 0.1  # seconds


def _folder(queue: str) -> Path:
    folder = home().path / "mailbox" / queue
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def _messages(queue: str) -> list[Path]:
    return list(_folder(queue).glob("*.json"))
