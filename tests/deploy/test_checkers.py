"""Each file in deploy/ before the program that will read it."""

import os
import sys

import pytest
import yaml

from tests.cli.shell import SMALL, Shell
from tests.deploy.programs import DEPLOY, program, run

pytestmark = pytest.mark.hosts
PASSWORDS = {"POSTGRES_PASSWORD": "a1", "REDIS_PASSWORD": "b2", "S3_PASSWORD": "c3"}


def test_systemd_has_no_complaint(tmp_path):
    for unit in (DEPLOY / "systemd").iterdir():  # it wants the commands to exist
        (tmp_path / unit.name).write_text(unit.read_text().replace("/opt/strongroom", sys.prefix))

    done = run(program("systemd-analyze"), "verify", *tmp_path.iterdir())

    assert (done.returncode, done.stdout + done.stderr) == (0, "")


def test_gunicorn_accepts_its_configuration(tmp_path):
    shell = Shell(tmp_path / "home")
    shell.run("init", *SMALL)
    gunicorn = (sys.executable, "-m", "gunicorn", "--config", DEPLOY / "gunicorn.conf.py")

    done = run(*gunicorn, "--check-config", env=shell.environment)

    assert (done.returncode, done.stderr) == (0, "")


def compose(passwords):
    command = (program("docker-compose"), "-f", DEPLOY / "container/compose.yaml")
    return run(*command, "config", env=os.environ | passwords)


def test_no_two_containers_share_a_volume():
    done = compose(PASSWORDS)

    assert (done.returncode, done.stderr) == (0, "")
    volumes = [
        volume["source"] if isinstance(volume, dict) else volume.partition(":")[0]
        for service in yaml.safe_load(done.stdout)["services"].values()
        for volume in service.get("volumes", ())
    ]
    assert sorted(volumes) == ["bucket", "main", "postgres", "primary", "remote"]


@pytest.mark.parametrize("name", PASSWORDS)
def test_no_password_has_a_default(name):
    done = compose(PASSWORDS | {name: ""})

    assert done.returncode != 0 and "set it in .env" in done.stderr
