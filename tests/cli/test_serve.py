import os
import signal
import socket
from contextlib import suppress
from pathlib import Path

import pytest

from tests.cli.shell import eventually, fetch

pytestmark = pytest.mark.long


def children(pid):
    found = []
    for status in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, parent = status.read_text().rpartition(")")[2].split()[:2]
            if int(parent) == pid and state != "Z":
                found.append(int(status.parent.name))
    return found


def descendants(pid):
    return [each for child in children(pid) for each in (child, *descendants(child))]


def is_alive(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


@pytest.mark.parametrize(
    ("stop", "status"), [(signal.SIGTERM, 0), (signal.SIGINT, 0), (signal.SIGKILL, -9)]
)
def test_no_process_outlives_serve(strongroom, stop, status):
    with strongroom.serving() as server:
        assert len(children(server.pid)) == 3
        family = descendants(server.pid)
        server.send_signal(stop)
        assert server.wait(30) == status
    eventually(lambda: not any(map(is_alive, family)))


def test_dead_children_are_replaced_and_do_the_scheduled_work(strongroom, deposit):
    strongroom.run("ingest", deposit)
    strongroom.configure('[jobs]\ntick = "0.5s"')
    with strongroom.serving() as server:
        strongroom.configure('[jobs]\ntick = "0.5s"\n[tape]\nflush_age = "1s"')
        first_family = descendants(server.pid)
        for child in children(server.pid):
            os.kill(child, signal.SIGKILL)
        eventually(lambda: not any(map(is_alive, first_family)))  # the dying drop connections
        assert "password" in fetch(server.address)
        eventually(lambda: strongroom.json("list")["packages"][0]["state"] == "preserved")
        assert len(children(server.pid)) == 3


def test_the_admin_password_is_printed_only_the_first_time(strongroom):
    with strongroom.serving() as first:
        assert "Password" in first.printed
    with strongroom.serving() as second:
        assert "Password" not in second.printed
    assert [user["name"] for user in strongroom.json("user", "list")["users"]] == ["admin"]


def test_a_port_in_use_is_named_and_no_admin_is_made(strongroom):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        report = strongroom.json("serve", "--bind", f"127.0.0.1:{port}", status=3)
    assert f"Port {port} is already in use" in report["error"]
    assert strongroom.json("user", "list")["users"] == []
