"""Drives' need of cleaning, and the cleaning cartridges."""

from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.actions.health import change_cleaner
from preservation.api.results import answer, serializer_for
from preservation.api.views import caller_of, checked
from preservation.storage.operations.cleaning_cartridges import (
    LONGEST_LOT,
    CleanerSummary,
    cleaners_at,
    summarise_cleaner,
)
from preservation.storage.operations.drive_cleaning import DriveCleaningState, drive_cleaning_states


class CleaningSerializer(serializers.Serializer[Any]):
    drives = serializer_for(DriveCleaningState)(many=True)
    cleaners = serializer_for(CleanerSummary)(many=True)


class CleanerChangeSerializer(serializers.Serializer[Any]):
    lot = serializers.CharField(required=False, allow_blank=True, max_length=LONGEST_LOT)
    new = serializers.BooleanField(default=False, help_text="A new cartridge has this barcode.")


class CleaningOverview(APIView):
    @needs(Ability.OVERSEE)
    @extend_schema(responses=CleaningSerializer)
    def get(self, request: Request) -> Response:
        """Each drive's hours since it was cleaned, and each cleaning cartridge's uses and lot."""
        cleaners = [summarise_cleaner(cleaner) for cleaner in cleaners_at()]
        drives = drive_cleaning_states()
        return Response(CleaningSerializer({"drives": drives, "cleaners": cleaners}).data)


class OneCleaner(APIView):
    @needs(change_cleaner)
    @extend_schema(request=CleanerChangeSerializer, responses=serializer_for(CleanerSummary))
    def patch(self, request: Request, id: int) -> Response:
        """Say which lot a cleaning cartridge is of, or that a new one has its barcode."""
        cleaner = get_object_or_404(cleaners_at(), id=id)
        change_cleaner(
            caller_of(request), cleaner, **checked(CleanerChangeSerializer, request.data)
        )
        return answer(summarise_cleaner(cleaner))
