import json
import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress
from functools import partial

import pytest

from tests.catalogues import run_sql
from tests.cli.shell import eventually


@pytest.mark.long
def test_home_and_json_go_before_or_after_the_command(strongroom):
    strongroom.environment["STRONGROOM_HOME"] += "-elsewhere"
    common = ["--home", "home", "--json"]
    for arguments in ([*common, "user", "list"], ["user", "list", *common]):
        assert json.loads(strongroom.run(*arguments).stdout) == {"users": []}


def test_help_loads_no_framework():
    script = "from preservation.cli.main import _parser; import sys; _parser(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"django", "celery", "numpy"} & set(loaded)


@pytest.mark.long
def test_odd_names_are_shown_as_they_are_and_obeyed_by_nothing(strongroom, tmp_path):
    name = "[red]caf\udce9 :smile: \x1b[2J"
    (tmp_path / name).write_text("x")
    done = strongroom.run("ingest", name, f"[/b]{name}", status=1)
    assert "[red]café :smile: " in done.stdout
    assert "[/b][red]café" in done.stderr
    package = strongroom.json("list")["packages"][0]["id"]
    shown = strongroom.run("list").stdout + strongroom.run("show", package).stdout
    assert shown.count("[red]café") >= 2
    assert "\x1b" not in done.stdout + done.stderr + shown


@pytest.mark.long
def test_a_closed_pipe_stops_no_work(strongroom, deposit):
    for flags in ([], ["--json"]):
        with strongroom.start("ingest", deposit, "--family", "new", *flags) as process:
            process.stdout.close()
            assert process.stderr.read() == ""
        assert process.returncode == 0
    assert len(strongroom.json("list")["packages"]) == 2


def test_ctrl_c_gives_one_object_and_records_no_package(strongroom, tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(2**31)
    # Tests run in the background inherit a SIGINT that is ignored.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    process = strongroom.start("ingest", "large", "--json", preexec_fn=listen)
    eventually(lambda: any(strongroom.home.glob("spool/scratch/*/*")))
    process.send_signal(signal.SIGINT)
    out, err = process.communicate()
    assert process.returncode == 130
    assert "Interrupted" in json.loads(out)["error"]
    assert "Traceback" not in err
    assert strongroom.json("list")["packages"] == []


@pytest.mark.long
def test_a_terminal_gets_progress_bars(strongroom, deposit):
    screen, terminal = pty.openpty()
    strongroom.environment["TERM"] = "xterm"
    shown = b""
    with strongroom.start("ingest", deposit, "--flush", stderr=terminal) as process:
        os.close(terminal)
        with suppress(OSError), os.fdopen(screen, "rb", buffering=0) as reader:
            while chunk := reader.read(4096):
                shown += chunk
    assert process.returncode == 0
    assert "━" in shown.decode()


def test_commands_that_start_together_apply_a_pending_migration_once(strongroom):
    of_sessions = "FROM django_migrations WHERE app = 'sessions'"
    run_sql(strongroom.home, "DROP TABLE django_session", f"DELETE {of_sessions}")
    for process in [strongroom.start("list") for _ in range(3)]:
        assert process.communicate()[1] == ""
    assert run_sql(strongroom.home, f"SELECT name {of_sessions}") == [("0001_initial",)]
