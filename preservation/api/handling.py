"""The routes for cartridges that people carry: mail slots, shelves and operator requests."""

from typing import Any

from django.shortcuts import get_object_or_404
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability
from preservation.actions import cartridges
from preservation.actions.jobs import answer_request
from preservation.api.fields import BARCODES_HELP, texts
from preservation.api.jobs import accepted, starts_job
from preservation.api.libraries import PurchaseSerializer
from preservation.api.views import RowsView, caller_of, checked, endpoint, lists
from preservation.catalogue.models import OperatorRequest, Site
from preservation.filters.storage import RequestFilter, awaited_requests
from preservation.storage.handling import shelves
from preservation.storage.ledger.lookups import cartridges_named


class BarcodesSerializer(serializers.Serializer[Any]):
    barcodes = texts(min_length=1, help_text=BARCODES_HELP)


class ShelvingSerializer(BarcodesSerializer):
    shelf = serializers.CharField(max_length=shelves.LONGEST_SHELF)


class RegistrationSerializer(BarcodesSerializer, PurchaseSerializer):
    pass


class RegisteredSerializer(serializers.Serializer[Any]):
    added = texts(help_text="The barcodes that were new.")


class OperatorRequestSerializer(serializers.ModelSerializer[OperatorRequest]):
    site = serializers.CharField(source="cartridge.site.name")
    barcode = serializers.CharField(source="cartridge.barcode")
    shelf = serializers.CharField(source="cartridge.shelf", allow_blank=True)
    text = serializers.CharField(source="words")

    class Meta:
        model = OperatorRequest
        fields = ["id", "site", "barcode", "shelf", "action", "text", "state", "job", "created_at"]


class Import(APIView):
    @starts_job(cartridges.import_cartridges, PurchaseSerializer)
    def post(self, request: Request, name: str) -> Response:
        """Take in everything in a library's mail slots."""
        site, given = get_object_or_404(Site, name=name), checked(PurchaseSerializer, request.data)
        return accepted(cartridges.import_cartridges(caller_of(request), site, **given))


class Export(APIView):
    @starts_job(cartridges.export_cartridges, ShelvingSerializer)
    def post(self, request: Request) -> Response:
        """Send cartridges of one site out through its mail slots."""
        given = checked(ShelvingSerializer, request.data)
        named = cartridges_named(given["barcodes"])
        return accepted(cartridges.export_cartridges(caller_of(request), named, given["shelf"]))


class Shelve(APIView):
    @endpoint(cartridges.shelve_cartridges, ShelvingSerializer, {204: None})
    def post(self, request: Request) -> Response:
        """Say where cartridges are that were taken out by hand, or have moved."""
        given = checked(ShelvingSerializer, request.data)
        cartridges.shelve_cartridges(caller_of(request), **given)
        return Response(status=status.HTTP_204_NO_CONTENT)


class ReportLost(APIView):
    @endpoint(cartridges.report_lost, BarcodesSerializer, {204: None})
    def post(self, request: Request) -> Response:
        """Say that cartridges cannot be found. An inventory that finds one undoes this."""
        cartridges.report_lost(caller_of(request), **checked(BarcodesSerializer, request.data))
        return Response(status=status.HTTP_204_NO_CONTENT)


class Register(APIView):
    @endpoint(cartridges.register_cartridges, RegistrationSerializer, RegisteredSerializer)
    def post(self, request: Request, name: str) -> Response:
        """Register blanks for a standalone drive."""
        site = get_object_or_404(Site, name=name)
        given = checked(RegistrationSerializer, request.data)
        return Response(
            {"added": cartridges.register_cartridges(caller_of(request), site, **given)}
        )


class _RequestView(RowsView[OperatorRequest]):
    queryset = OperatorRequest.objects.select_related("cartridge__site")
    serializer_class = OperatorRequestSerializer


class Requests(_RequestView):
    @lists(Ability.OVERSEE, "requests", OperatorRequestSerializer, RequestFilter)
    def get(self, request: Request) -> Response:
        """What the operator is asked to do, oldest first."""
        return self.listing(self.matching(RequestFilter, awaited_requests()))


class ConfirmRequest(_RequestView):
    @endpoint(answer_request, body=None)
    def post(self, request: Request, id: int) -> Response:
        """Say that it is done. The job checks, and asks again if it is not."""
        return self.one(answer_request(caller_of(request), self.get_object().pk, done=True))


class DeclineRequest(_RequestView):
    @endpoint(answer_request, body=None)
    def post(self, request: Request, id: int) -> Response:
        """Make the job do without the cartridge. Nothing is written off."""
        return self.one(answer_request(caller_of(request), self.get_object().pk, done=False))
