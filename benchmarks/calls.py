"""A client of the API that streams what it sends."""

import base64
import json
import time
from collections.abc import Iterable
from contextlib import closing
from http.client import HTTPConnection
from itertools import chain
from typing import Any

from commands import Server

PATIENCE = 600  # seconds


class Failed(Exception):
    pass


class Client:
    def __init__(self, server: Server) -> None:
        self._port = server.port
        self._headers = {"Authorization": f"Bearer {server.token}", "Tus-Resumable": "1.0.0"}

    def call(self, method: str, route: str, headers: Any = (), body: Any = None) -> Any:
        with closing(HTTPConnection("127.0.0.1", self._port, timeout=PATIENCE)) as connection:
            connection.request(method, f"/api/v1/{route}", body, self._headers | dict(headers))
            answer = connection.getresponse()
            if answer.status >= 300:
                raise Failed(f"{method} {route}: {answer.status} {answer.read().decode()}")
            return json.loads(answer.read() or "{}")

    def by_tus(self, name: str, size: int, content: Iterable[bytes]) -> str:
        metadata = f"filename {base64.b64encode(name.encode()).decode()}"
        upload = self.call("POST", "uploads/", {"Upload-Length": size, "Upload-Metadata": metadata})
        kind = "application/offset+octet-stream"
        headers = {"Upload-Offset": 0, "Content-Length": size, "Content-Type": kind}
        self.call("PATCH", f"uploads/{upload['id']}/", headers, content)
        return upload["id"]

    def by_multipart(self, name: str, size: int, content: Iterable[bytes]) -> str:
        disposition = f'Content-Disposition: form-data; name="file"; filename="{name}"'
        head, tail = f"--boundary\r\n{disposition}\r\n\r\n".encode(), b"\r\n--boundary--\r\n"
        kind = "multipart/form-data; boundary=boundary"
        headers = {"Content-Length": len(head) + size + len(tail), "Content-Type": kind}
        return self.call("POST", "deposits/", headers, chain([head], content, [tail]))["id"]

    def package_of(self, deposit: str) -> str:
        """Waits until the deposit is accepted."""
        deadline = time.monotonic() + PATIENCE
        while (found := self.call("GET", f"deposits/{deposit}/"))["state"] != "accepted":
            if found["reason"] or time.monotonic() > deadline:
                raise Failed(f"Deposit {deposit} is {found['state']}. {found['reason']}")
            time.sleep(0.5)
        return found["package"]
