"""Delivers queued messages by webhook or e-mail, at least once, with growing pauses.

Queue a message in the transaction that it reports, so that neither is kept without the other.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db.models import Q, QuerySet
from django.utils import timezone

from preservation.alerts import mail, webhooks
from preservation.catalogue import times
from preservation.catalogue.models import Archive, Message, MessageState, Webhook
from preservation.config.current import options
from preservation.errors import Rejected, StrongroomError
from preservation.jobs import leases
from preservation.jobs.registry import handles
from preservation.jobs.run import Run

SEND = "send messages"
MOST_ATTEMPTS = 20
LONGEST_PAUSE = timedelta(hours=6)


@dataclass(frozen=True)
class FailedDelivery:
    """A recipient that did not take a message, and why."""

    to: str
    error: str


@dataclass(frozen=True)
class SendResult:
    """The outcome of one round of sending."""

    sent: int
    failed: list[FailedDelivery]


def publish(to: Iterable[Webhook], topic: str, data: dict[str, Any]) -> list[Message]:
    messages = [Message(webhook=webhook, topic=topic) for webhook in to]
    for message in messages:
        envelope = {
            "id": message.id,
            "topic": topic,
            "archive": Archive.objects.get().id,
            "at": timezone.now(),
            "data": data,
        }
        message.body = json.dumps(envelope, cls=DjangoJSONEncoder)
    return Message.objects.bulk_create(messages)


def queue_mail(to: Iterable[str], subject: str, text: str) -> list[Message]:
    return Message.objects.bulk_create(Message(email=each, topic=subject, body=text) for each in to)


def due() -> QuerySet[Message]:
    # No pause is that long, and a first attempt has none: the clock has gone back.
    misdated = Q(due_at__gt=times.horizon() + LONGEST_PAUSE) | Q(attempts=0)
    is_due = Q(due_at__lte=timezone.now()) | misdated
    return Message.objects.filter(is_due, state=MessageState.WAITING)


@handles(SEND)
def send_due(run: Run) -> SendResult:
    """Send the due messages. A recipient that fails is skipped this round, to delay no other."""
    sent, failed = 0, {}
    with leases.holding(run, "outbox"):
        for message in due().select_related("webhook"):
            if message.recipient in failed:
                continue
            run.confirm()
            if error := try_delivery(message):
                failed[message.recipient] = error
            else:
                sent += 1
    return SendResult(sent, [FailedDelivery(*each) for each in failed.items()])


def try_delivery(message: Message, *, last: bool = False) -> str:
    """Try once to send a message, and record the attempt. Return the error, if it failed."""
    error, attempts, state = "", message.attempts + 1, MessageState.SENT
    try:
        if message.webhook and webhooks.is_stopped(message.webhook):
            last = True
            raise Rejected("It was not sent, because its owner may no longer see this.")
        if message.webhook:
            webhooks.send(message.webhook, message)
        else:
            mail.send(message)
    except StrongroomError as failure:
        error = str(failure)
        spent = last or attempts >= MOST_ATTEMPTS
        state = MessageState.ABANDONED if spent else MessageState.WAITING
    pause = min(options().alerts.retry * 2 ** (attempts - 1), LONGEST_PAUSE)
    Message.objects.filter(pk=message.pk).update(
        state=state, attempts=attempts, error=error, due_at=timezone.now() + pause
    )
    return error
