"""The archive's users and their roles."""

from django.contrib.auth.models import AbstractUser
from django.db import models

from preservation.catalogue.models.policies import Family


class Role(models.TextChoices):
    ADMIN = "admin"
    ARCHIVIST = "archivist"
    AUDITOR = "auditor"
    DEPOSITOR = "depositor"


class User(AbstractUser):
    """Someone who signs in or holds a token. A depositor sees only their own families."""

    role = models.CharField(max_length=16, choices=Role, default=Role.DEPOSITOR)
    families = models.ManyToManyField(Family, blank=True, related_name="depositors")
