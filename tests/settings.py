"""The product's settings, kept away from any archive that the developer has."""

import os

os.environ["STRONGROOM_HOME"] = "/nonexistent/strongroom"

from preservation.config.settings import *  # noqa: F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]  # the real one is slow
