"""Actions on webhooks."""

from django.db import transaction

from preservation.accounts.permissions import Ability
from preservation.actions.caller import Caller, action
from preservation.alerts import outbox
from preservation.alerts.webhooks import add_webhook
from preservation.catalogue.models import Message, MessageState, Webhook
from preservation.errors import Rejected
from preservation.jobs.queue import submit_once


@action(Ability.DEPOSIT)
def create_webhook(caller: Caller, url: str, *, alerts: bool = False) -> Webhook:
    """Add a webhook for the caller's own deposits, or for the archive's alerts."""
    if alerts and not caller.may(Ability.ADMINISTER):
        raise Rejected("Only an admin may add a webhook for alerts.")
    return add_webhook(url, None if alerts else caller.user)


@action(Ability.DEPOSIT)
@transaction.atomic
def queue_webhook_test(caller: Caller, webhook: Webhook) -> Message:
    waiting = webhook.messages.filter(topic="test", state=MessageState.WAITING).first()
    submit_once(outbox.SEND)
    return waiting or outbox.publish([webhook], "test", {})[0]


@action(Ability.DEPOSIT)
def remove_webhook(caller: Caller, webhook: Webhook) -> None:
    """Remove a webhook, and the messages that wait to be sent to it."""
    webhook.delete()
