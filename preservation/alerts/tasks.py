"""The scheduled duties that keep alerts current and send what they queue."""

from datetime import timedelta

from django.utils import timezone

from preservation.alerts import outbox
from preservation.alerts.outbox import SEND
from preservation.alerts.subscriptions import announce_preserved
from preservation.alerts.watching import check_conditions
from preservation.catalogue.models import Message, MessageState
from preservation.jobs.queue import submit_once
from preservation.jobs.registry import handles, periodic

KEEP_MESSAGES = timedelta(days=90)

handles(SEND)(outbox.send_due)
periodic(announce_preserved)  # first, so that the same tick sends what it queues


@periodic
def raise_alerts() -> None:
    check_conditions()
    if outbox.due().exists():
        submit_once(SEND)


@periodic
def forget_old_messages() -> None:
    ended = Message.objects.filter(state__in=(MessageState.SENT, MessageState.ABANDONED))
    ended.filter(due_at__lt=timezone.now() - KEEP_MESSAGES).delete()
