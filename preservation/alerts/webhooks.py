"""Adds and lists webhooks, checks where they may point, and sends each a signed request."""

import hashlib
import hmac
import os
import secrets
import socket
import threading
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import SplitResult, urlsplit, urlunsplit

from django.db.models import Q, QuerySet

from preservation import __version__
from preservation.accounts.permissions import Ability, allows, families_for
from preservation.alerts.tls import describe_untrusted, is_not_tls
from preservation.catalogue.models import (
    Deposit,
    Family,
    Message,
    MessageState,
    ServerFolder,
    User,
    Webhook,
)
from preservation.config.current import options
from preservation.errors import Rejected, Unfinished
from preservation.ingest.locations import from_stored_path
from preservation.packages.paths import decode_path

_PORTS = {"http": 80, "https": 443}
_MOST_PER_USER = 10


@dataclass(frozen=True)
class WebhookSummary:
    """A webhook, with its messages counted by state."""

    id: int
    url: str
    waiting: int
    sent: int
    abandoned: int
    last_error: str
    family: str | None
    folder: str | None
    stopped: bool  # its owner may no longer see what it is subscribed to


def webhooks_for(user: User) -> QuerySet[Webhook]:
    """Return a user's own webhooks. An admin gets everyone's, and those for alerts."""
    rows = Webhook.objects.select_related("owner", "family", "folder")
    return rows if allows(user, Ability.ADMINISTER) else rows.filter(owner=user)


def deliveries_for(user: User) -> QuerySet[Message]:
    rows = Message.objects.filter(webhook__in=webhooks_for(user))
    return rows.select_related("webhook").order_by("-sequence")


def add_webhook(
    url: str,
    owner: User | None = None,
    family: Family | None = None,
    folder: ServerFolder | None = None,
) -> Webhook:
    parse_allowed_url(url)
    scope = {"owner": owner, "family": family, "folder": folder}
    if Webhook.objects.filter(url=url, **scope).exists():
        raise Rejected("There is already a webhook with that address.")
    if owner and owner.webhooks.count() >= _MOST_PER_USER:
        raise Rejected(f"A user can have {_MOST_PER_USER} webhooks. Remove one first.")
    return Webhook.objects.create(url=url, secret=secrets.token_hex(32), **scope)


def may_subscribe(user: User) -> bool:
    """Return whether the user is staff, who may hear of other people's deposits."""
    return allows(user, Ability.DEPOSIT) and allows(user, Ability.OVERSEE)


def is_stopped(webhook: Webhook) -> bool:
    """Return whether a subscription's owner may no longer see its family or folder."""
    is_subscription = webhook.family_id or webhook.folder_id
    return bool(is_subscription and webhook.owner and not may_subscribe(webhook.owner))


def listeners_for(deposit: Deposit) -> list[Webhook]:
    """Return the webhooks of a deposit's depositor, of its family and of its server folder."""
    source = from_stored_path(deposit.source)
    folders = [
        each
        for each in ServerFolder.objects.all()
        if source.is_relative_to(os.fsdecode(decode_path(each.path)))
    ]
    wanted = Q(family=deposit.family_id) | Q(folder__in=folders)
    user = deposit.depositor
    if user and allows(user, Ability.DEPOSIT) and deposit.family in families_for(user):
        wanted |= Q(owner=user, family=None, folder=None)
    webhooks = Webhook.objects.filter(wanted).select_related("owner")
    return [each for each in webhooks if not is_stopped(each)]


def webhook_numbered(number: int) -> Webhook:
    if webhook := Webhook.objects.filter(pk=number).first():
        return webhook
    raise Rejected(f"There is no webhook {number}. `strongroom webhook list` shows them.")


def summarise_webhook(webhook: Webhook) -> WebhookSummary:
    counts = {state: webhook.messages.filter(state=state).count() for state in MessageState.values}
    last = webhook.messages.filter(attempts__gt=0).last()
    return WebhookSummary(
        webhook.pk,
        webhook.url,
        **counts,
        last_error=last.error if last else "",
        family=webhook.family.name if webhook.family else None,
        folder=webhook.folder.name if webhook.folder else None,
        stopped=is_stopped(webhook),
    )


def parse_allowed_url(url: str) -> SplitResult:
    """Return the parts of `url`. Raise Rejected unless the options let requests go there."""
    try:
        parts = urlsplit(url)
        port = _port(parts)
    except (KeyError, ValueError):
        raise Rejected(f"{url!r} is not an http or https address.") from None
    if not parts.hostname or "@" in parts.netloc or not all("!" <= c <= "~" for c in url):
        raise Rejected("A webhook's address needs a host, and only ASCII with no user or space.")
    host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname
    names = [host, f"{host}:{port}"] if port == _PORTS[parts.scheme] else [f"{host}:{port}"]
    if not {name.lower() for name in options().alerts.webhook_hosts}.intersection(names):
        raise Rejected(
            f"Webhooks may not go to {names[0]}. An operator can allow it on the server, by "
            f'adding "{names[0]}" to `webhook_hosts` under [alerts] in strongroom.toml.'
        )
    return parts


def signature(secret: str, timestamp: str, body: bytes) -> str:
    signed = timestamp.encode() + b"." + body
    return f"sha256={hmac.new(secret.encode(), signed, hashlib.sha256).hexdigest()}"


def send(webhook: Webhook, message: Message) -> None:
    parts = parse_allowed_url(webhook.url)  # again, as the options may have changed
    body, timestamp = message.body.encode(), str(int(time.time()))
    headers = {
        "Content-Type": "application/json",
        "User-Agent": f"Strongroom/{__version__}",
        "Strongroom-Timestamp": timestamp,
        "Strongroom-Signature": signature(webhook.secret, timestamp, body),
    }
    try:
        status = _post(parts, body, headers)
    except (OSError, HTTPException, UnicodeError) as error:
        if cause := "It does not speak HTTPS." if is_not_tls(error) else describe_untrusted(error):
            raise Unfinished(f"Nothing was sent to {parts.netloc}. {cause}") from error
        raise Unfinished(f"{parts.netloc} gave no answer: {error}.") from error
    if not 200 <= status < 300:
        note = " Redirects are not followed." if 300 <= status < 400 else ""
        raise Unfinished(f"{parts.netloc} answered with status {status}.{note}")


def _post(parts: SplitResult, body: bytes, headers: dict[str, str]) -> int:
    """Post, and return the status. http.client uses no redirect or proxy, so no other host."""
    seconds = options().alerts.timeout.total_seconds()
    kind = HTTPSConnection if parts.scheme == "https" else HTTPConnection
    with closing(kind(parts.hostname or "", _port(parts), timeout=seconds)) as connection:
        connection.connect()
        # A socket's time-out is for each read, which an answer that trickles would never reach.
        deadline = threading.Timer(seconds, _hang_up, [connection.sock])
        deadline.start()
        try:
            target = urlunsplit(("", "", parts.path or "/", parts.query, ""))
            connection.request("POST", target, body, headers)
            with connection.getresponse() as answer:
                return answer.status
        finally:
            deadline.cancel()


def _port(parts: SplitResult) -> int:
    usual = _PORTS[parts.scheme]
    return usual if parts.port is None else parts.port


def _hang_up(line: socket.socket) -> None:
    # A TLS socket's own method would drop the encryption first, under the thread that sends.
    with suppress(OSError):
        socket.socket.shutdown(line, socket.SHUT_RDWR)
