"""The home folder and the options of the archive that this process works on."""

from pathlib import Path

from django.conf import settings

from preservation.config.home import Home
from preservation.config.options import Options


def home() -> Home:
    found: Home = settings.STRONGROOM_HOME
    return found


def options() -> Options:
    found: Options = settings.STRONGROOM_OPTIONS
    return found


def in_home(path: str) -> Path:
    """Resolve a configured path. A relative one starts at the home, so an archive can be moved."""
    return home().path / path
