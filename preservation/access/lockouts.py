"""Names that are shut out, at one address, after too many wrong passwords there."""

from axes.utils import reset

from preservation.access.accounts import user_named


def unlock(name: str) -> bool:
    """Forget a user's wrong passwords, at every address. Returns whether there were any."""
    return bool(reset(username=user_named(name).username))
