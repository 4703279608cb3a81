"""An independent tus client against the real server."""

import hashlib
from urllib.parse import urlsplit

import pytest
import requests
from tusclient.client import TusClient
from tusclient.exceptions import TusCommunicationError

from preservation.units import MIB
from tests.archives import noise
from tests.cli.shell import eventually

pytestmark = pytest.mark.long


def test_tuspy_resumes_after_the_server_is_killed(strongroom, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (source := tmp_path / "reel.bin").write_bytes(content := noise(3 * MIB + 5))
    choices = {"chunk_size": MIB, "upload_checksum": True, "metadata": {"filename": source.name}}

    with strongroom.serving() as server, source.open("rb") as file:
        token = strongroom.json("token", "create", "admin")["token"]
        headers = {"Authorization": f"Bearer {token}"}
        client = TusClient(f"{server.address.rstrip('/')}/api/v1/uploads/", headers)
        first = client.uploader(file_stream=file, **choices)
        first.upload(stop_at=2 * MIB)
        server.kill()
        server.wait(30)
        eventually(lambda: is_down(server.address))
        with pytest.raises(TusCommunicationError):
            first.upload_chunk()

    with strongroom.serving() as server, source.open("rb") as file:
        root = server.address.rstrip("/")
        second = client.uploader(file_stream=file, url=root + urlsplit(first.url).path, **choices)
        assert second.offset == 2 * MIB
        second.upload()
        deposit = requests.get(second.url, headers=headers).json()["deposit"]
        receipt = f"{root}/api/v1/deposits/{deposit}/receipt/"
        (listed,) = eventually(lambda: requests.get(receipt, headers=headers).json().get("files"))

    assert listed["sha256"] == hashlib.sha256(content).hexdigest()


def is_down(address):
    try:
        requests.get(address)
    except requests.ConnectionError:
        return True
    return False
