"""A program that imports the product once, and then forks a real process for each command.

It reads a line of JSON for each command, and answers with the child's id and then its exit status.
`tests/cli/forked.py` starts it.
"""

import gc
import json
import os
import sys
import tempfile
from contextlib import suppress
from importlib import import_module, reload
from pathlib import Path

import django
from django.apps import apps
from django.conf import LazySettings, empty, settings
from django.db import connections

import preservation
from preservation.__main__ import run

SETTINGS = "preservation.config.settings"
# These read the settings as they are imported, or cost more to import than they save.
NOT_PRELOADED = {"api", "web", "serving", "migrations", "forecast", "planning", "reports"}
NOT_PRELOADED |= {"settings", "celery", "mailbox", "urls", "wsgi", "postgresql", "bucket"}


def product_modules():
    root = Path(preservation.__file__).parent
    for path in sorted(root.rglob("*.py")):
        parts = path.relative_to(root.parent).with_suffix("").parts
        if NOT_PRELOADED.isdisjoint(parts) and "config.celery" not in path.read_text():
            yield ".".join(parts).removesuffix(".__init__")


def preload():
    """Import the product, and then put Django back as it is before a command sets it up."""
    names = list(product_modules())
    for name in names:
        with suppress(django.core.exceptions.ImproperlyConfigured):
            import_module(name)
    needing_no_django = set(sys.modules)
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(STRONGROOM_HOME=home, DJANGO_SETTINGS_MODULE=SETTINGS)
        django.setup()
        for name in names:
            import_module(name)
    assert "preservation.config.celery" not in sys.modules, "It would keep the wrong options."
    forget_settings()
    withhold_until_setup(
        [name for name in sys.modules.keys() - needing_no_django if name.startswith("preservation")]
    )


def forget_settings():
    """Make the next use of a setting read the command's own home."""

    def load(self, name=None):
        real_load(self, name)
        reload(sys.modules["axes.conf"])  # it adds its defaults to the settings

    real_load, LazySettings._setup = LazySettings._setup, load
    del sys.modules[SETTINGS], preservation.config.settings
    settings._wrapped = empty
    for connection in connections.all(initialized_only=True):
        del connections[connection.alias]
    del connections.settings
    connections._settings = None


def withhold_until_setup(names):
    """Make a command that imports a model too early fail, as it would in a new interpreter."""

    def setup(*arguments, **named):
        sys.modules.update(withheld)
        apps.apps_ready = True
        real_setup(*arguments, **named)

    withheld = {name: sys.modules.pop(name) for name in names}
    apps.apps_ready = False
    real_setup, django.setup = django.setup, setup


def become_command(arguments, environment, cwd, streams):
    for descriptor, path in enumerate(streams):
        os.dup2(opened := os.open(path, os.O_WRONLY if descriptor else os.O_RDONLY), descriptor)
        os.close(opened)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv[1:] = arguments
    run()


def serve():
    gc.disable()
    preload()
    gc.freeze()
    gc.enable()
    # Not sys.stdin and sys.stdout, which each child must find unused.
    with os.fdopen(os.dup(0)) as requests, os.fdopen(os.dup(1), "w", buffering=1) as answers:
        for request in requests:
            if (child := os.fork()) == 0:
                return json.loads(request)
            print(child, file=answers)
            print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), file=answers)
    os._exit(0)


if __name__ == "__main__":
    become_command(**serve())
