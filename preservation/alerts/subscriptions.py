"""Users' own webhooks, which are told when what they deposited is preserved."""

from datetime import datetime

from django.db import transaction
from django.db.models import F, Q, QuerySet

from preservation.accounts.permissions import Ability, allows, families_for
from preservation.alerts import outbox
from preservation.catalogue import times
from preservation.catalogue.models import Deposit, Message, User, Webhook

PRESERVED = "package.preserved"
_AT_A_TICK = 500


def webhooks_for(user: User) -> QuerySet[Webhook]:
    """One's own. An admin has everyone's, and those for alerts."""
    rows = Webhook.objects.select_related("owner")
    return rows if allows(user, Ability.ADMINISTER) else rows.filter(owner=user)


def deliveries_for(user: User) -> QuerySet[Message]:
    rows = Message.objects.filter(webhook__in=webhooks_for(user))
    return rows.select_related("webhook").order_by("-sequence")


def announce_preserved() -> None:
    """Goes by when a deposit's version was first preserved, so a repair is no news."""
    ready = Deposit.objects.filter(
        announced=False,
        package__versions__number=F("version"),
        package__versions__preserved_at__isnull=False,
    )
    times = ready.values_list("pk", "package__versions__preserved_at")[:_AT_A_TICK]
    due = {deposit: at for deposit, at in times if at}
    for deposit in Deposit.objects.filter(pk__in=due).select_related("depositor", "family"):
        with transaction.atomic():
            if Deposit.objects.filter(pk=deposit.pk, announced=False).update(announced=True):
                _announce(deposit, due[deposit.pk])


def _announce(deposit: Deposit, preserved_at: datetime) -> None:
    user = deposit.depositor
    if not (user and allows(user, Ability.DEPOSIT)):
        return
    in_time = Q(created_at__lte=preserved_at) | Q(created_at__gt=times.horizon())
    listening = list(user.webhooks.filter(in_time))
    if listening and families_for(user).filter(pk=deposit.family_id).exists():
        facts = {
            "package": deposit.package_id,
            "version": deposit.version,
            "deposit": deposit.id,
            "name": deposit.name,
            "family": deposit.family.name,
            "preserved_at": preserved_at,
        }
        outbox.publish(listening, PRESERVED, facts)
