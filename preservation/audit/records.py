"""Audits as people look them up and ask for them."""

from django.db.models import Count, Q, QuerySet

from preservation.audit.tasks import AUDIT
from preservation.catalogue.models import Audit, Job, Site, User
from preservation.jobs.control import ask_for


def audits_with_totals() -> QuerySet[Audit]:
    return (
        Audit.objects.select_related("site")
        .annotate(
            found=Count("findings"),
            unrepaired=Count("findings", filter=Q(findings__repaired_at=None)),
        )
        .order_by("-pk")
    )


def ask_for_audit(user: User, site: Site | None, *, repair: bool = True) -> Job:
    return ask_for(AUDIT, user, site=site.name if site else None, repair=repair)
