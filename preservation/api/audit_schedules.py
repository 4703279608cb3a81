"""How often each site is audited, and whether it keeps up."""

from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.accounts.permissions import Ability, needs
from preservation.actions.audits import change_schedule, reset_schedule
from preservation.api.results import answer, serializer_for
from preservation.api.views import RowsView, caller_of, checked
from preservation.audit.overview import Schedule, list_schedules
from preservation.catalogue.models import AuditSchedule, Family, Site
from preservation.units import parse_duration


class ScheduleScopeSerializer(serializers.Serializer[Any]):
    family = serializers.CharField(required=False, help_text="Without it, the site's own.")


class ScheduleChangeSerializer(ScheduleScopeSerializer):
    interval = serializers.RegexField(r"^[0-9]{1,8}[smhd]$", required=False)
    drive_hours = serializers.FloatField(required=False, min_value=0)


class Schedules(RowsView[AuditSchedule]):
    queryset = AuditSchedule.objects.none()  # tells the schema the model
    serializer_class = serializer_for(Schedule)

    @needs(Ability.OVERSEE)
    @extend_schema(responses=serializer_for(Schedule)(many=True))
    def get(self, request: Request) -> Response:
        """A schedule for each site, and one for each family that has its own there."""
        return self.listing(list_schedules())


class SiteSchedule(RowsView[Site]):
    queryset = Site.objects.all()
    serializer_class = serializer_for(Schedule)
    lookup_field = "name"

    @needs(change_schedule)
    @extend_schema(request=ScheduleChangeSerializer)
    def patch(self, request: Request, name: str) -> Response:
        """Change what is given, and leave the rest."""
        site, given = self.get_object(), checked(ScheduleChangeSerializer, request.data)
        family = _family(given)
        interval = parse_duration(given["interval"]) if "interval" in given else None
        change_schedule(caller_of(request), site, family, interval, given.get("drive_hours"))
        rows = {(row.site, row.family): row for row in list_schedules()}
        return answer(rows[name, given.get("family")])

    @needs(reset_schedule)
    @extend_schema(parameters=[ScheduleScopeSerializer], responses={204: None})
    def delete(self, request: Request, name: str) -> Response:
        """Put a family back on the site's schedule, or the site on the archive's options."""
        reset_schedule(
            caller_of(request), self.get_object(), _family(self.asked(ScheduleScopeSerializer))
        )
        return Response(status=status.HTTP_204_NO_CONTENT)


def _family(given: dict[str, Any]) -> Family | None:
    return get_object_or_404(Family, name=given["family"]) if "family" in given else None
