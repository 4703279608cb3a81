"""The broker and clamd have such tests beside their others."""

import pytest

from preservation.config.database import postgresql_settings
from preservation.config.options import BucketOptions
from preservation.storage.bucket import Bucket, BucketOffline
from preservation.units import parse_duration
from tests.cli.shell import Shell
from tests.s3 import KEYS
from tests.silence import ends, silent_server


@pytest.mark.long
def test_a_silent_bucket_is_offline():
    with silent_server() as port:
        patience = {"timeout": parse_duration("1s"), "attempts": 1}
        chosen = BucketOptions("b", f"http://127.0.0.1:{port}", "us-east-1", **KEYS, **patience)
        error = ends(lambda: Bucket(chosen).exists("a"))
    assert isinstance(error, BucketOffline) and "timeout" in str(error)


@pytest.mark.long
def test_a_silent_database_is_given_up(tmp_path):
    with silent_server() as port:
        url = f"postgresql://keeper@127.0.0.1:{port}/archive"
        assert int(postgresql_settings(url)["OPTIONS"]["connect_timeout"]) > 0
        done = Shell(tmp_path / "home").run(
            "init", "--database", f"{url}?connect_timeout=2", status=3
        )
    assert "timeout" in done.stderr
