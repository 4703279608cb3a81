"""Drives' need of cleaning, and the cleaning cartridges."""

from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.api.views import checked
from preservation.storage.operations.cleaning_cartridges import (
    LONGEST_LOT,
    State,
    cleaner_summary,
    cleaners_at,
    describe_cleaner,
)
from preservation.storage.operations.cleaning_needs import dirt_summaries


class DirtSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    site = serializers.CharField()
    serial = serializers.CharField()
    cleaned_at = serializers.DateTimeField(allow_null=True)
    hours = serializers.FloatField(help_text="Of motion, since it was cleaned.")
    need = serializers.CharField(allow_blank=True, help_text="Why it should be cleaned, if so.")
    obstacle = serializers.CharField(allow_blank=True, help_text="Why the scheduler will not.")


class CleanerStandingSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    site = serializers.CharField()
    barcode = serializers.CharField()
    lot = serializers.CharField(allow_blank=True)
    uses = serializers.IntegerField()
    state = serializers.CharField(help_text=f"One of: {', '.join(State)}.")
    used_at = serializers.DateTimeField(allow_null=True)
    verdict = serializers.CharField(allow_blank=True, help_text="On its lot, in a sentence.")


class CleaningSerializer(serializers.Serializer[Any]):
    drives = DirtSerializer(many=True)
    cleaners = CleanerStandingSerializer(many=True)


class CleanerChangeSerializer(serializers.Serializer[Any]):
    lot = serializers.CharField(required=False, allow_blank=True, max_length=LONGEST_LOT)
    new = serializers.BooleanField(default=False, help_text="A new cartridge has this barcode.")


class Cleaning(APIView):
    @needs(Ability.OVERSEE)
    @extend_schema(responses=CleaningSerializer)
    def get(self, request: Request) -> Response:
        """Each drive's hours since it was cleaned, and each cleaning cartridge's uses and lot."""
        cleaners = [cleaner_summary(cleaner) for cleaner in cleaners_at()]
        return Response(CleaningSerializer({"drives": dirt_summaries(), "cleaners": cleaners}).data)


class OneCleaner(APIView):
    @needs(Ability.OPERATE)
    @extend_schema(request=CleanerChangeSerializer, responses=CleanerStandingSerializer)
    def patch(self, request: Request, id: int) -> Response:
        """Say which lot a cleaning cartridge is of, or that a new one has its barcode."""
        cleaner = get_object_or_404(cleaners_at(), id=id)
        describe_cleaner(cleaner, **checked(CleanerChangeSerializer, request.data))
        return Response(CleanerStandingSerializer(cleaner_summary(cleaner)).data)
