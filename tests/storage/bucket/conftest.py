import pytest

from preservation.config.current import options
from preservation.storage.bucket import configured_bucket
from tests.s3 import bucket_toml, running_s3
from tests.storage.bucket.gate import running_gate


@pytest.fixture(scope="session")
def s3():
    with running_s3() as server:
        yield server


@pytest.fixture
def gate(s3):
    with running_gate(s3.endpoint) as gate:
        yield gate


@pytest.fixture
def toml(s3, gate):
    ours = {"endpoint": gate.endpoint, "prefix": "ours", "part_size": "5M", "attempts": 1}
    return bucket_toml(s3.new_bucket() | ours)


@pytest.fixture
def archive(new_archive, toml):
    return new_archive(scheme="1+1", cartridges=8, options=toml)


@pytest.fixture
def bucket(archive):
    return configured_bucket()


@pytest.fixture
def spoil(s3):
    """Changes a byte of an object where it lies."""

    def change(key, offset):
        place = {"Bucket": options().bucket.name, "Key": f"ours/{key}"}
        content = bytearray(s3.client.get_object(**place)["Body"].read())
        content[offset] ^= 1
        s3.client.put_object(**place, Body=bytes(content))

    return change
