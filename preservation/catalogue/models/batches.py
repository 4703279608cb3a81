from django.db import models


class Batch(models.Model):
    """Cartridges that were bought together, and so may go bad together."""

    name = models.SlugField(max_length=100, unique=True)
    maker = models.CharField(max_length=200, blank=True)
    bought_on = models.DateField(null=True, blank=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name
