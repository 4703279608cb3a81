import pytest

from tests.hosts.brokers import running_redis
from tests.s3 import running_s3


@pytest.fixture(scope="session")
def s3():
    with running_s3() as server:
        yield server


@pytest.fixture
def redis_url(tmp_path):
    with running_redis(tmp_path) as url:
        yield url
