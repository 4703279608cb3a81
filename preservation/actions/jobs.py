"""Actions on jobs, and on the requests that jobs make of the operator."""

from preservation.accounts.permissions import Ability, Forbidden, ability_to_steer
from preservation.actions.caller import Caller, action
from preservation.catalogue.models import Job, OperatorRequest
from preservation.jobs import control
from preservation.storage import operator_requests


@action(Ability.STEER)
def cancel_job(caller: Caller, job: Job) -> Job:
    _require_able_to_start(caller, job)
    control.cancel(job, caller.person)
    return job


@action(Ability.STEER)
def retry_job(caller: Caller, job: Job) -> Job:
    _require_able_to_start(caller, job)
    control.retry(job)
    return job


def _require_able_to_start(caller: Caller, job: Job) -> None:
    if not caller.may(ability_to_steer(job)):
        raise Forbidden("Your role cannot start such a job, so it cannot cancel or retry one.")


@action(Ability.OPERATE)
def answer_request(caller: Caller, number: int, *, done: bool) -> OperatorRequest:
    """Say that a request to the operator is done, or else decline it."""
    answer = operator_requests.confirm if done else operator_requests.decline
    return answer(number, caller.user.username if caller.user else "")
