"""Users, their passwords and their API tokens."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db import transaction
from knox.models import AuthToken

from preservation.catalogue.models import Role, User
from preservation.config.current import options
from preservation.errors import Rejected, WrongUsage
from preservation.ingest.deposits import family_named


@dataclass(frozen=True)
class Token:
    """What can be told of a token once it is made: only its hash and its start are kept."""

    prefix: str
    user: str
    created_at: datetime
    expires_at: datetime | None


@transaction.atomic
def add_user(
    name: str, role: str, families: Sequence[str] = (), password: str | None = None, email: str = ""
) -> tuple[User, str]:
    """Make a user, and any of their families that is new. Returns the user and their password."""
    if role not in Role.values:
        raise WrongUsage(f"There is no role {role!r}. Choose from: {', '.join(Role.values)}.")
    user = User(username=User.normalize_username(name), role=role)
    if User.objects.filter(username__iexact=user.username).exists():
        raise Rejected(f"There is already a user named {name!r}.")
    try:
        user.clean_fields(exclude=["password"])
    except ValidationError as error:
        raise Rejected(f"{name!r} cannot be a user's name. {' '.join(error.messages)}") from error
    user.email = _valid_email(email)
    password = _save_with_password(user, password)
    user.families.set(family_named(family)[0] for family in families)
    return user, password


def set_password(name: str, password: str | None = None) -> str:
    """Replace a user's password, which signs them out everywhere. Returns the new one."""
    return _save_with_password(user_named(name), password)


def set_email(name: str, email: str) -> None:
    User.objects.filter(pk=user_named(name).pk).update(email=_valid_email(email))


def user_named(name: str) -> User:
    user = User.objects.filter(username=User.normalize_username(name)).first()
    if user is None:
        raise Rejected(f"There is no user named {name!r}.")
    return user


def create_token(username: str, *, lifetime: timedelta | None = None) -> str:
    """A new token, which cannot be shown again. By default it lasts `web.token_lifetime`."""
    if lifetime is None:
        lifetime = options().web.token_lifetime
    if lifetime <= timedelta(0):
        raise WrongUsage("A token's lifetime must be more than zero.")
    try:
        _, token = AuthToken.objects.create(user_named(username), expiry=lifetime)
    except OverflowError as error:
        raise WrongUsage(f"A token cannot last {lifetime.days:,} days.") from error
    return str(token)


def list_tokens(username: str | None = None) -> list[Token]:
    rows = AuthToken.objects.select_related("user").order_by("created")
    if username is not None:
        rows = rows.filter(user=user_named(username))
    return [_described(row) for row in rows]


def revoke_token(prefix: str) -> Token:
    """Revoke the one token that starts with `prefix`. The whole token will do too."""
    rows = [
        row
        for row in AuthToken.objects.select_related("user")
        if prefix and row.token_key.startswith(prefix[: len(row.token_key)])
    ]
    if not rows:
        raise Rejected(f"No token starts with {prefix!r}.")
    if len(rows) > 1:
        raise Rejected(f"{len(rows)} tokens start with {prefix!r}. Give more of it.")
    rows[0].delete()
    return _described(rows[0])


def _valid_email(email: str) -> str:
    try:
        return str(User._meta.get_field("email").clean(email.strip(), None))
    except ValidationError as error:
        raise Rejected(f"{email!r} is not an e-mail address.") from error


def _described(row: AuthToken) -> Token:
    return Token(row.token_key, row.user.username, row.created, row.expiry)


def _save_with_password(user: User, password: str | None) -> str:
    if password is None:
        password = secrets.token_urlsafe(15)
    try:
        validate_password(password, user)
    except ValidationError as error:
        raise Rejected(" ".join(error.messages)) from error
    user.set_password(password)
    user.save()
    return password
