import sys
import threading

import pytest

from preservation.jobs import broker
from tests.cli.shell import SMALL, Shell
from tests.deploy.programs import run
from tests.silence import ends, silent_server

SUBMIT = """
from preservation.cli.opening import open_archive
open_archive()
from preservation.errors import Unfinished
from preservation.jobs import broker, queue
broker.SEND_TIMEOUT = broker.CHECK_TIMEOUT = 0.5
for _ in range(300):
    queue.submit("upkeep")
try:
    queue.require_broker()
except Unfinished as error:
    print(queue.Job.objects.filter(kind="upkeep", state="queued").count(), error)
"""


@pytest.mark.long
@pytest.mark.parametrize("scheme", ["redis", "amqp"])
def test_jobs_are_queued_although_the_broker_never_answers(tmp_path, scheme):
    shell = Shell(tmp_path / "home")
    shell.run("init", *SMALL)
    with silent_server() as port:
        shell.configure(f'[jobs]\nbroker = "{scheme}://127.0.0.1:{port}/0"')
        done = run(sys.executable, "-c", SUBMIT, env=shell.environment)
    assert done.stdout == "300 The broker cannot be reached: it does not answer\n", done.stderr
    assert "The broker took no message" in done.stderr
    assert "Traceback" not in done.stderr


def test_one_message_waits_for_a_silent_broker_and_sending_resumes_after(monkeypatch):
    monkeypatch.setattr(broker, "SEND_TIMEOUT", 0.01)
    sender, back, sent = broker.Sender(), threading.Event(), []
    assert ends(lambda: sender.send(back.wait)) is None
    sender.send(lambda: sent.append("dropped"))
    back.set()
    monkeypatch.setattr(broker, "SEND_TIMEOUT", 60)

    def until_sent():
        while not sent:
            sender.send(lambda: sent.append("through"))

    assert (ends(until_sent), sent) == (None, ["through"])


def test_nobody_waits_for_a_broker_that_has_just_failed(monkeypatch):
    def refuse():
        raise ConnectionRefusedError("refused")

    monkeypatch.setattr(broker, "SEND_TIMEOUT", 600)
    sender, back, tried = broker.Sender(), threading.Event(), threading.Event()
    sender.send(refuse)
    assert ends(lambda: sender.send(lambda: (tried.set(), back.wait()))) is None
    assert tried.wait(60)
    back.set()
