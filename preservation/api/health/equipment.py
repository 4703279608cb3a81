"""The routes for the health of cartridges and drives: verdicts, mounts, recopying and cleaning."""

from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.actions import health
from preservation.api.jobs import accepted, starts_job
from preservation.api.results import answer, serializer_for
from preservation.api.views import RowsView, caller_of, checked, endpoint, lists
from preservation.catalogue.models import Cartridge, Drive, Mount, Recopy, Site, Subject, Verdict
from preservation.filters.health import MountFilter, VerdictFilter
from preservation.health import verdicts
from preservation.health.next_steps import (
    HealthIssue,
    IssueSummary,
    NextStep,
    health_issues,
    issue_of_cartridge,
    issue_of_drive,
    next_steps,
)
from preservation.health.review import reviewed_at
from preservation.health.trends import newest_first, trend_of
from preservation.storage.operations.cleaning_cartridges import (
    LONGEST_LOT,
    CleanerSummary,
    cleaners_at,
    summarise_cleaner,
)
from preservation.storage.operations.drive_cleaning import DriveCleaningState, drive_cleaning_states

_Verdict = serializer_for(verdicts.VerdictSummary)
_Issue, _NextStep = serializer_for(IssueSummary), serializer_for(NextStep)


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


class MountSerializer(MountCountsSerializer):
    cartridge = serializers.CharField()
    drive = serializers.IntegerField(source="drive_id", allow_null=True)
    alerts = serializers.ListField(child=serializers.IntegerField(), help_text="TapeAlert flags.")


class HealthSerializer(serializers.Serializer[Any]):
    reviewed_at = serializers.DateTimeField(allow_null=True)
    concerns = _Issue(many=True, help_text="Those that need a person come first.")
    cartridges = serializers.DictField(
        child=serializers.IntegerField(), help_text="Those in use, counted by condition."
    )


class HealthRecordSerializer(serializers.Serializer[Any]):
    verdict = _Verdict(allow_null=True, help_text="Null until it has been reviewed.")
    next_step = serializers.CharField(allow_blank=True)
    trend = TrendSerializer()


class RecopyPolicySerializer(serializers.Serializer[Any]):
    site = serializers.CharField(source="name", read_only=True)
    recopy = serializers.ChoiceField(Recopy.choices)


class Health(APIView):
    @endpoint(Ability.OVERSEE, responses=HealthSerializer)
    def get(self, request: Request) -> Response:
        """What is going bad, and what comes next for each."""
        overview = {
            "reviewed_at": reviewed_at(),
            "concerns": health_issues(),
            "cartridges": verdicts.count_by_condition(),
        }
        return Response(HealthSerializer(overview).data)


class Verdicts(RowsView[Verdict]):
    queryset = verdicts.ranked_verdicts()
    serializer_class = _Verdict

    @lists(Ability.OVERSEE, "health_verdicts", _Verdict, VerdictFilter)
    def get(self, request: Request) -> Response:
        """The verdicts of the latest review, worst first."""
        return self.filtered(VerdictFilter)


class CartridgeHealth(APIView):
    @endpoint(Ability.OVERSEE, responses=HealthRecordSerializer)
    def get(self, request: Request, barcode: str) -> Response:
        """A cartridge's verdict, and the trend of its mounts."""
        cartridge = get_object_or_404(Cartridge, barcode=barcode)
        verdict = verdicts.verdict_on(Subject.CARTRIDGE, barcode)
        return _health_record(verdict, issue_of_cartridge(cartridge), cartridge.mount_reports.all())


class DriveHealth(APIView):
    @endpoint(Ability.OVERSEE, responses=HealthRecordSerializer)
    def get(self, request: Request, id: int) -> Response:
        """A drive's verdict, and the trend of its mounts."""
        drive = get_object_or_404(Drive, id=id)
        verdict = verdicts.verdict_on(Subject.DRIVE, drive.full_name)
        return _health_record(verdict, issue_of_drive(drive, verdict), drive.mounts.all())


def _health_record(
    verdict: Verdict | None, issue: HealthIssue | None, mounts: QuerySet[Mount]
) -> Response:
    next_step = issue.next_step if issue else ""
    verdict = issue.verdict if issue else verdict
    record = {"verdict": verdict, "next_step": next_step, "trend": trend_of(mounts)}
    return Response(HealthRecordSerializer(record).data)


class Mounts(RowsView[Mount]):
    queryset = newest_first(Mount.objects.select_related("cartridge"))
    serializer_class = MountSerializer

    @lists(Ability.OVERSEE, "health_mounts", MountSerializer, MountFilter)
    def get(self, request: Request) -> Response:
        """What drives reported of each mount, newest first."""
        return self.filtered(MountFilter)


class Cases(RowsView[Cartridge]):
    queryset = Cartridge.objects.none()  # tells the schema the model
    serializer_class = _NextStep

    @endpoint(Ability.OVERSEE, responses=_NextStep(many=True))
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

    @endpoint(health.set_recopy_policy)
    def put(self, request: Request, name: str) -> Response:
        """Set the policy. A review is queued to apply it."""
        site, policy = self.get_object(), checked(RecopyPolicySerializer, request.data)["recopy"]
        health.set_recopy_policy(caller_of(request), site, policy)
        return self.one()


class Review(APIView):
    @starts_job(health.start_review)
    def post(self, request: Request) -> Response:
        """Judge every cartridge, drive, cleaning lot and batch now, and act on the verdicts."""
        return accepted(health.start_review(caller_of(request)))


class ReadAgain(RowsView[Cartridge]):
    queryset = Cartridge.objects.select_related("site")
    lookup_field = "barcode"

    @starts_job(health.start_reread)
    def post(self, request: Request, barcode: str) -> Response:
        """Read the whole cartridge now, to learn whether a hard error is permanent."""
        return accepted(health.start_reread(caller_of(request), self.get_object()))


class CleaningSerializer(serializers.Serializer[Any]):
    drives = serializer_for(DriveCleaningState)(many=True)
    cleaners = serializer_for(CleanerSummary)(many=True)


class CleanerChangeSerializer(serializers.Serializer[Any]):
    lot = serializers.CharField(required=False, allow_blank=True, max_length=LONGEST_LOT)
    new = serializers.BooleanField(default=False, help_text="A new cartridge has this barcode.")


class CleaningOverview(APIView):
    @endpoint(Ability.OVERSEE, responses=CleaningSerializer)
    def get(self, request: Request) -> Response:
        """Each drive's hours since it was cleaned, and each cleaning cartridge's uses and lot."""
        cleaners = [summarise_cleaner(cleaner) for cleaner in cleaners_at()]
        drives = drive_cleaning_states()
        return Response(CleaningSerializer({"drives": drives, "cleaners": cleaners}).data)


class OneCleaner(APIView):
    @endpoint(Ability.OVERSEE, responses=serializer_for(CleanerSummary))
    def get(self, request: Request, id: int) -> Response:
        """One cleaning cartridge."""
        return answer(summarise_cleaner(get_object_or_404(cleaners_at(), id=id)))

    @endpoint(health.change_cleaner, CleanerChangeSerializer, serializer_for(CleanerSummary))
    def patch(self, request: Request, id: int) -> Response:
        """Say which lot a cleaning cartridge is of, or that a new one has its barcode."""
        cleaner = get_object_or_404(cleaners_at(), id=id)
        given = checked(CleanerChangeSerializer, request.data)
        health.change_cleaner(caller_of(request), cleaner, **given)
        return answer(summarise_cleaner(cleaner))
