"""Alerts by e-mail."""

from collections.abc import Sequence

from django.core.mail import EmailMessage
from django.core.mail.backends.smtp import EmailBackend

from preservation.catalogue.models import Alert, Message, Role, User
from preservation.config.current import options
from preservation.errors import Unfinished

_SUBJECT_LENGTH = 120


def recipients() -> list[str]:
    """Nobody, while no mail server is set."""
    if not options().mail.host:
        return []
    staff = User.objects.filter(role__in=(Role.ADMIN, Role.ARCHIVIST), is_active=True)
    addresses = staff.exclude(email="").values_list("email", flat=True)
    return sorted({*options().mail.recipients, *addresses})


def digest(alerts: Sequence[Alert]) -> tuple[str, str]:
    """One subject and text for alerts that opened together, as one cause often opens many."""
    worst, *rest = ordered = sorted(alerts, key=lambda alert: -alert.severity)
    headline = " ".join(worst.title.split())[:_SUBJECT_LENGTH]
    subject = f"[Strongroom] {headline}" + (f" (and {len(rest)} more)" if rest else "")
    text = "\n".join(f"Alert {a.pk}, {a.level}: {a.title}\n{a.advice}\n" for a in ordered)
    return subject, text


def mail_server() -> EmailBackend:
    chosen = options().mail
    return EmailBackend(
        host=chosen.host,
        port=chosen.port,
        username=chosen.user,
        password=chosen.password,
        use_tls=chosen.security == "starttls",
        use_ssl=chosen.security == "tls",
        timeout=options().alerts.timeout.total_seconds(),
    )


def send(message: Message) -> None:
    chosen = options().mail
    if not chosen.host:
        raise Unfinished("No mail server is set. Give `host` under [mail].")
    headers = {"Message-ID": f"<{message.id}@strongroom>", "Auto-Submitted": "auto-generated"}
    letter = EmailMessage(
        message.topic, message.body, chosen.sender, [message.email], headers=headers
    )
    try:
        mail_server().send_messages([letter])
    except (OSError, ValueError) as error:  # smtplib's errors are OSErrors
        raise Unfinished(f"The mail server {chosen.host} did not take it: {error}") from error
