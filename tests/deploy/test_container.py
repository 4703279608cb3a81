"""The containers' own command, outside any container: three homes on real services."""

import os
import sys
from contextlib import ExitStack

import pytest

from tests.cli.shell import Shell, make_deposit
from tests.deploy.programs import DEPLOY, eventually, free_port, running, running_redis
from tests.s3 import bucket_toml, running_s3

pytestmark = pytest.mark.hosts


def verdicts(shell, status):
    return {c["name"]: c["status"] for c in shell.json("doctor", status=status)["checks"]}


def test_three_new_homes_become_one_archive_that_the_doctor_follows(postgresql, tmp_path):
    shells = {name: Shell(tmp_path / name) for name in ("main", "primary", "remote")}
    main, port, log = shells["main"], free_port(), tmp_path / "log"
    with ExitStack() as stack:
        broker = stack.enter_context(running_redis("hunter2"))
        bucket = bucket_toml(stack.enter_context(running_s3()).new_bucket())
        shared = {
            "PATH": f"{sys.prefix}/bin:{os.environ['PATH']}",
            "BIND": f"127.0.0.1:{port}",
            "DATABASE_URL": postgresql.new_database(),
            "OPTIONS": f'[jobs]\nbroker = "{broker}"\n{bucket}',
        }
        file = stack.enter_context(log.open("a"))

        def start(name, *command, **how):
            shells[name].home.mkdir()
            how |= {"env": shells[name].environment | shared, "stdout": file, "stderr": file}
            return stack.enter_context(running(DEPLOY / "container/start.sh", *command, **how))

        start("main", "main", port=port)
        workers = [start(name, "site", name) for name in ("primary", "remote")]
        for name in ("primary", "remote"):
            eventually((shells[name].home / "libraries" / name).exists)
        eventually(lambda: main.start("doctor").communicate()[0].count("It is running on") == 2)
        eventually((main.home / "last-tick").exists)

        main.preserve(make_deposit(tmp_path / "deposit"))

        here, there = verdicts(main, 0), verdicts(shells["remote"], 0)
        assert {here[name] for name in ("clock", "broker", "bucket", "scheduler")} == {"ok"}
        assert "remote library" not in here and there["remote library"] == "ok"
        assert "hunter2" not in main.run("doctor").stdout
        workers[1].terminate()
        workers[1].wait()
        assert verdicts(main, 1)["remote worker"] == "failed"
    assert "Password" not in log.read_text()
