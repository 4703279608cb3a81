"""The caller of an action at the command line, who is asked to confirm and waits for the job."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from preservation.actions.caller import Caller, Result, StartedJob, Work
from preservation.catalogue.models import Job, JobState
from preservation.cli.arguments import ask_to_type
from preservation.cli.output import Output
from preservation.jobs.queue import reserve
from preservation.jobs.runner import execute
from preservation.results import as_data
from preservation.storage.policy.protection import Lowering


@dataclass(frozen=True)
class CommandCaller(Caller):
    """The person who runs a command. `opening.open_as_caller` makes one."""

    output: Output = field(kw_only=True)
    yes: bool = field(default=False, kw_only=True)  # `--yes` was given

    waits = True

    def confirm(self, word: str, warning: str, *, at_prompt: str = "") -> None:
        if not self.yes:
            ask_to_type(at_prompt or word, warning)

    def ask_before(self, lowerings: Sequence[Lowering]) -> None:
        """Show before and after. Only a person at a terminal is asked, so that scripts go on."""
        text = "\n".join(line for each in lowerings for line in each.lines())
        if not self.yes and sys.stdin and sys.stdin.isatty():
            ask_to_type("lower", text)
        else:
            self.output.warn(text)

    def start(self, kind: str, result_type: type[Result], **arguments: Any) -> StartedJob[Result]:
        with self.output.progress() as watcher:
            job = execute(reserve(kind, owner=self.user, **arguments), watcher)
        return StartedJob(job, result_type)

    def run_or_queue(
        self, result_type: type[Result], run: Work[Result], queue: Callable[[], Job]
    ) -> StartedJob[Result]:
        with self.output.progress() as watcher:
            result = as_data(run(watcher))
        return StartedJob(Job(state=JobState.DONE, result=result), result_type)  # never saved
