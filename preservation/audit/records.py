"""Audits as people look them up and ask for them."""

from django.db.models import Count, Q, QuerySet

from preservation.catalogue.models import Audit


def audits_with_totals() -> QuerySet[Audit]:
    return (
        Audit.objects.select_related("site")
        .annotate(
            found=Count("findings"),
            unrepaired=Count("findings", filter=Q(findings__repaired_at=None)),
        )
        .order_by("-pk")
    )
