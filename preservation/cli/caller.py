"""The caller of an action at the command line, who is asked to confirm and waits for the job."""

from dataclasses import dataclass, field
from typing import Any

from preservation.actions.caller import Caller, Result, StartedJob
from preservation.cli.confirming import ask_to_type
from preservation.cli.output import Output
from preservation.jobs.queue import reserve
from preservation.jobs.runner import execute


@dataclass(frozen=True)
class CommandCaller(Caller):
    output: Output = field(kw_only=True)
    yes: bool = field(default=False, kw_only=True)  # `--yes` was given

    def confirm(self, word: str, warning: str) -> None:
        if not self.yes:
            ask_to_type(word, warning)

    def start(self, kind: str, result_type: type[Result], **arguments: Any) -> StartedJob[Result]:
        with self.output.progress() as watcher:
            job = execute(reserve(kind, owner=self.user, **arguments), watcher)
        return StartedJob(job, result_type)
