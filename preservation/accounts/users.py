"""Users, their passwords and their API tokens."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from knox.models import AuthToken

from preservation.accounts.permissions import Ability, allows
from preservation.catalogue.models import Family, Role, User
from preservation.config.current import options
from preservation.errors import Rejected, WrongUsage
from preservation.ingest.families import ensure_family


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
    user = User(username=User.normalize_username(name), role=_valid_role(role))
    if User.objects.filter(username__iexact=user.username).exists():
        raise Rejected(f"There is already a user named {name!r}.")
    try:
        user.clean_fields(exclude=["password"])
    except ValidationError as error:
        raise Rejected(f"{name!r} cannot be a user's name. {' '.join(error.messages)}") from error
    user.email = _valid_email(email)
    password = _save_with_password(user, password)
    user.families.set(ensure_family(family)[0] for family in families)
    return user, password


@transaction.atomic
def change_user(
    user: User,
    *,
    role: str | None = None,
    families: Sequence[Family] | None = None,
    email: str | None = None,
    active: bool | None = None,
) -> None:
    """None leaves a thing as it is. Deactivating revokes the user's tokens."""
    admins = User.objects.filter(role=Role.ADMIN, is_active=True)
    locked = list(admins.select_for_update().order_by("pk"))  # two must not remove each other
    user.refresh_from_db()
    user.role = user.role if role is None else _valid_role(role)
    user.email = user.email if email is None else _valid_email(email)
    user.is_active = user.is_active if active is None else active
    if locked == [user] and not (user.is_active and user.role == Role.ADMIN):
        raise Rejected(f"{user} is the last admin. Make someone else an admin first.")
    user.save(update_fields=["role", "email", "is_active"])
    if families is not None:
        user.families.set(families)
    if not user.is_active:
        AuthToken.objects.filter(user=user).delete()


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
    if not (user := user_named(username)).is_active:
        raise Rejected(f"The account {user} is deactivated.")
    try:
        _, token = AuthToken.objects.create(user, expiry=lifetime)
    except OverflowError as error:
        raise WrongUsage(f"A token cannot last {lifetime.days:,} days.") from error
    return str(token)


def grant_token(
    asker: User, username: str = "", days: int | None = None, ends: datetime | None = None
) -> str:
    """Only an admin makes tokens for others, or ones that outlast `web.token_lifetime`.

    `ends` is the end of the token that asks, which must not be able to renew itself for ever.
    """
    usual = options().web.token_lifetime
    lifetime = usual if days is None else timedelta(days=days)
    if not allows(asker, Ability.ADMINISTER):
        if username not in ("", asker.username):
            raise Rejected("Only an admin may make a token for someone else.")
        if lifetime > usual:
            raise Rejected(f"Only an admin may make a token for more than {usual.days:,} days.")
        if ends:
            lifetime = min(lifetime, ends - timezone.now())
    return create_token(username or asker.username, lifetime=lifetime)


def tokens_for(user: User) -> QuerySet[AuthToken]:
    """One's own, and everyone's for an admin."""
    rows: QuerySet[AuthToken] = AuthToken.objects.select_related("user").order_by("-created")
    return rows if allows(user, Ability.ADMINISTER) else rows.filter(user=user)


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


def _valid_role(role: str) -> str:
    if role not in Role.values:
        raise WrongUsage(f"There is no role {role!r}. Choose from: {', '.join(Role.values)}.")
    return role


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
