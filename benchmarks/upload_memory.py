"""How far one large upload raises the memory of a real server, by tus and by multipart."""

import argparse
import base64
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from http.client import HTTPConnection
from itertools import chain
from pathlib import Path
from typing import Any

from preservation.units import MIB, format_size, parse_size


def resident(pid: int) -> int:
    """Of a process and all its descendants."""
    total = 0
    with suppress(OSError):  # it has just ended
        total = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE")
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            total += sum(resident(int(child)) for child in children.read_text().split())
    return total


def content(size: int) -> Iterator[bytes]:
    block = os.urandom(MIB)
    for start in range(0, size, MIB):
        yield block[: size - start]


class Client:
    def __init__(self, port: int, token: str) -> None:
        self.port, self.token = port, token

    def call(self, method: str, route: str, headers: dict[str, Any], body: Any = None) -> Any:
        headers = headers | {"Authorization": f"Bearer {self.token}", "Tus-Resumable": "1.0.0"}
        with closing(HTTPConnection("127.0.0.1", self.port)) as connection:
            connection.request(method, f"/api/v1/{route}", body, headers)
            answer = connection.getresponse()
            if answer.status >= 300:
                sys.exit(f"{method} {route} failed: {answer.read().decode()}")
            return json.loads(answer.read() or "{}")

    def by_tus(self, size: int) -> None:
        metadata = f"filename {base64.b64encode(b'large.bin').decode()}"
        upload = self.call("POST", "uploads/", {"Upload-Length": size, "Upload-Metadata": metadata})
        kind = "application/offset+octet-stream"
        headers = {"Upload-Offset": 0, "Content-Length": size, "Content-Type": kind}
        self.call("PATCH", f"uploads/{upload['id']}/", headers, content(size))
        self.await_acceptance(upload["id"])

    def by_multipart(self, size: int) -> None:
        head = b'--boundary\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n'
        tail = b"\r\n--boundary--\r\n"
        kind = "multipart/form-data; boundary=boundary"
        headers = {"Content-Length": len(head) + size + len(tail), "Content-Type": kind}
        deposit = self.call("POST", "deposits/", headers, chain([head], content(size), [tail]))
        self.await_acceptance(deposit["id"])

    def await_acceptance(self, deposit: str) -> None:
        while (found := self.call("GET", f"deposits/{deposit}/", {}))["state"] != "accepted":
            if found["reason"]:
                sys.exit(found["reason"])
            time.sleep(0.5)


def peak_during(send: Callable[[int], None], size: int, pid: int) -> int:
    samples, done = [resident(pid)], threading.Event()

    def sample() -> None:
        while not done.wait(0.05):
            samples.append(resident(pid))

    threading.Thread(target=sample, daemon=True).start()
    send(size)
    done.set()
    return max(samples)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=parse_size, default="2G")
    parser.add_argument("--by", choices=["tus", "multipart"], default="tus")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="strongroom-upload-") as scratch:
        command = [sys.executable, "-m", "preservation", "--home", f"{scratch}/archive"]
        subprocess.check_output([*command, "init"])
        # Only the upload and its ingest are measured, so nothing goes to tape.
        Path(scratch, "archive/strongroom.toml").write_text('[tape]\nflush_size = "1T"\n')
        serve = [*command, "serve", "--bind", "127.0.0.1:0"]
        with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server:
            try:
                ports = (re.search(r"http://\S+:(\d+)", line) for line in server.stdout or ())
                port = int(next(filter(None, ports))[1])
                made = subprocess.check_output([*command, "--json", "token", "create", "admin"])
                client = Client(port, json.loads(made)["token"])
                send = client.by_tus if given.by == "tus" else client.by_multipart
                send(MIB)  # so that the code is loaded before the first figure is taken
                before = resident(server.pid)
                peak = peak_during(send, given.size, server.pid)
            finally:
                server.terminate()
    figures = " | ".join(map(format_size, (given.size, before, peak, peak - before)))
    print("| By | Upload | Before | Peak | Rise | Ratio |\n| --- | --- | --- | --- | --- | --- |")
    print(f"| {given.by} | {figures} | {peak / before:.2f} |")


if __name__ == "__main__":
    main()
