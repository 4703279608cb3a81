"""The product's settings, kept away from any archive that the developer has."""

import gc
import os
import sys

os.environ["STRONGROOM_HOME"] = "/nonexistent/strongroom"

# pytest imports this module first. These two are as in the `strongroom` command.
gc.set_threshold(50_000)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Without bytecode, every run of pytest and every command would compile the source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

from preservation.config.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]  # the real one is slow
