"""What is going bad, and every verdict."""

from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.api.jobs import JobSerializer, accepted
from preservation.api.permissions import caller
from preservation.api.views import RowsView, checked
from preservation.catalogue.models import (
    Cartridge,
    Condition,
    Drive,
    Mount,
    Recopy,
    Site,
    Subject,
    Verdict,
)
from preservation.health import next_steps as concerns
from preservation.health.next_steps import StepKind, health_issues, next_steps
from preservation.health.recopy import set_policy
from preservation.health.review import reviewed_at
from preservation.health.tasks import ask_to_read_again
from preservation.health.trends import newest_first, trend_of
from preservation.health.verdicts import CONDITION_RANK, REVIEW, count_by_condition, verdict_on
from preservation.jobs.control import ask_for


class MountCountsSerializer(serializers.Serializer[Any]):
    ended_at = serializers.DateTimeField(allow_null=True)
    bytes_read = serializers.IntegerField()
    bytes_written = serializers.IntegerField()
    passes = serializers.FloatField(help_text="Lengths of the tape that went by the head.")
    motion_seconds = serializers.FloatField()
    soft_errors = serializers.IntegerField()
    retries = serializers.IntegerField()
    hard_errors = serializers.IntegerField()
    underruns = serializers.IntegerField()


class StretchSerializer(MountCountsSerializer):
    mounts = serializers.IntegerField()
    retries_per_gb = serializers.FloatField(allow_null=True, help_text="Null if no data moved.")
    soft_errors_per_gb = serializers.FloatField(allow_null=True)


class TrendSerializer(serializers.Serializer[Any]):
    total = StretchSerializer()
    stretches = StretchSerializer(many=True, help_text="Sums of successive mounts, oldest first.")


class VerdictSerializer(serializers.ModelSerializer[Verdict]):
    class Meta:
        model = Verdict
        fields = ["subject", "name", "condition", "reason", "hard_errors", "since"]


class VerdictFilters(serializers.Serializer[Any]):
    subject = serializers.ChoiceField(Subject.values, required=False)
    condition = serializers.ChoiceField(Condition.values, required=False)


class ConcernSerializer(serializers.Serializer[Any]):
    verdict = VerdictSerializer()
    next_step = serializers.CharField()
    needs_a_person = serializers.BooleanField()


class HealthSerializer(serializers.Serializer[Any]):
    reviewed_at = serializers.DateTimeField(allow_null=True)
    concerns = ConcernSerializer(many=True, help_text="Those that need a person come first.")
    cartridges = serializers.DictField(
        child=serializers.IntegerField(), help_text="Those in use, counted by condition."
    )


class Health(APIView):
    @needs(Ability.OVERSEE)
    @extend_schema(responses=HealthSerializer)
    def get(self, request: Request) -> Response:
        """What is going bad, and what comes next for each."""
        health = {
            "reviewed_at": reviewed_at(),
            "concerns": health_issues(),
            "cartridges": count_by_condition(),
        }
        return Response(HealthSerializer(health).data)


class Verdicts(RowsView[Verdict]):
    queryset = Verdict.objects.order_by(CONDITION_RANK, "subject", "name")
    serializer_class = VerdictSerializer

    @needs(Ability.OVERSEE)
    @extend_schema(parameters=[VerdictFilters], responses=VerdictSerializer(many=True))
    def get(self, request: Request) -> Response:
        """The verdicts of the latest review, worst first."""
        return self.filtered(VerdictFilters)


class HealthRecordSerializer(serializers.Serializer[Any]):
    verdict = VerdictSerializer(allow_null=True, help_text="Null until it has been reviewed.")
    next_step = serializers.CharField(allow_blank=True)
    trend = TrendSerializer()


class MountSerializer(MountCountsSerializer):
    cartridge = serializers.CharField()
    drive = serializers.IntegerField(source="drive_id", allow_null=True)
    alerts = serializers.ListField(child=serializers.IntegerField(), help_text="TapeAlert flags.")


class MountFilters(serializers.Serializer[Any]):
    cartridge = serializers.CharField(source="cartridge__barcode", required=False)
    drive = serializers.IntegerField(min_value=1, max_value=2**63 - 1, required=False)
    site = serializers.CharField(source="cartridge__site__name", required=False)


class CartridgeHealth(APIView):
    @needs(Ability.OVERSEE)
    @extend_schema(responses=HealthRecordSerializer)
    def get(self, request: Request, barcode: str) -> Response:
        """A cartridge's verdict, and the trend of its mounts."""
        cartridge = get_object_or_404(Cartridge, barcode=barcode)
        verdict = verdict_on(Subject.CARTRIDGE, barcode)
        return _health_record(
            verdict, concerns.issue_of_cartridge(cartridge), cartridge.mount_reports.all()
        )


class DriveHealth(APIView):
    @needs(Ability.OVERSEE)
    @extend_schema(responses=HealthRecordSerializer)
    def get(self, request: Request, id: int) -> Response:
        """A drive's verdict, and the trend of its mounts."""
        drive = get_object_or_404(Drive, id=id)
        verdict = verdict_on(Subject.DRIVE, drive.full_name)
        return _health_record(verdict, concerns.issue_of_drive(drive, verdict), drive.mounts.all())


class Mounts(RowsView[Mount]):
    queryset = newest_first(Mount.objects.select_related("cartridge"))
    serializer_class = MountSerializer

    @needs(Ability.OVERSEE)
    @extend_schema(parameters=[MountFilters], responses=MountSerializer(many=True))
    def get(self, request: Request) -> Response:
        """What drives reported of each mount, newest first."""
        return self.filtered(MountFilters)


def _health_record(
    verdict: Verdict | None, concern: concerns.HealthIssue | None, mounts: QuerySet[Mount]
) -> Response:
    next_step = concern.next_step if concern else ""
    verdict = concern.verdict if concern else verdict
    record = {"verdict": verdict, "next_step": next_step, "trend": trend_of(mounts)}
    return Response(HealthRecordSerializer(record).data)


class RecopyPolicySerializer(serializers.Serializer[Any]):
    site = serializers.CharField(source="name", read_only=True)
    recopy = serializers.ChoiceField(Recopy.choices)


class CaseSerializer(serializers.Serializer[Any]):
    barcode = serializers.CharField()
    site = serializers.CharField()
    condition = serializers.CharField(help_text="`watch`, `warning` or `bad`.")
    reason = serializers.CharField()
    course = serializers.ChoiceField([course.value for course in StepKind])
    next = serializers.CharField(help_text="The course, in a sentence.")


class Cases(RowsView[Cartridge]):
    queryset = Cartridge.objects.none()  # tells the schema the model
    serializer_class = CaseSerializer

    @needs(Ability.OVERSEE)
    @extend_schema(responses=CaseSerializer(many=True))
    def get(self, request: Request) -> Response:
        """The cartridges in use that are in doubt or going bad, and what happens to each next."""
        return self.listing(list(next_steps()))


class RecopyPolicy(RowsView[Site]):
    queryset = Site.objects.all()
    serializer_class = RecopyPolicySerializer
    lookup_field = "name"

    @needs(Ability.OVERSEE)
    def get(self, request: Request, name: str) -> Response:
        """When the site empties a cartridge that is going bad."""
        return self.one()

    @needs(Ability.OPERATE)
    def put(self, request: Request, name: str) -> Response:
        """Set the policy. A review is queued to apply it."""
        site = self.get_object()
        set_policy(site, checked(RecopyPolicySerializer, request.data)["recopy"])
        return self.one()


class Review(APIView):
    @needs(Ability.OPERATE)
    @extend_schema(request=None, responses={202: JobSerializer})
    def post(self, request: Request) -> Response:
        """Judge every cartridge, drive, cleaning lot and batch now, and act on the verdicts."""
        return accepted(ask_for(REVIEW, caller(request)))


class ReadAgain(RowsView[Cartridge]):
    queryset = Cartridge.objects.select_related("site")
    lookup_field = "barcode"

    @needs(Ability.OPERATE)
    @extend_schema(request=None, responses={202: JobSerializer})
    def post(self, request: Request, barcode: str) -> Response:
        """Read the whole cartridge now, to learn whether a hard error is permanent."""
        return accepted(ask_to_read_again(caller(request), self.get_object()))
