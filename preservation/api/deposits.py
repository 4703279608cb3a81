"""Handing something in, and learning what became of it."""

from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.urls import reverse
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers, status
from rest_framework.generics import GenericAPIView
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.access.permissions import Ability, deposits_for, family_for_deposit, needs
from preservation.api.permissions import caller
from preservation.catalogue.models import Deposit
from preservation.errors import Rejected
from preservation.ingest.uploads import receive_upload

_KEY = "Idempotency-Key"


class UploadSerializer(serializers.Serializer[Any]):
    file = serializers.ListField(
        child=serializers.FileField(allow_empty_file=True),
        allow_empty=False,
        help_text="One file, or several that make one package.",
    )
    family = serializers.CharField(
        default="", allow_blank=True, help_text="A depositor with one family may leave it out."
    )
    metadata = serializers.FileField(required=False, help_text="A description, as XML.")
    keep_packed = serializers.BooleanField(
        default=False, help_text="Keep a zip or a tar as one file."
    )
    as_files = serializers.BooleanField(
        default=False, help_text="Take what looks like a bag or a SIP as plain files."
    )


class DepositSerializer(serializers.ModelSerializer[Deposit]):
    family = serializers.CharField(source="family.name")
    package = serializers.UUIDField(source="package_id", allow_null=True)
    warnings = serializers.ListField(child=serializers.CharField())

    class Meta:
        model = Deposit
        fields = ["id", "name", "family", "state", "package", "reason", "warnings", "created_at"]


class _DepositView(GenericAPIView[Deposit]):
    queryset = Deposit.objects.none()  # tells the schema the model
    serializer_class = DepositSerializer
    lookup_field = "id"

    def get_queryset(self) -> QuerySet[Deposit]:
        return deposits_for(caller(self.request))


class Deposits(_DepositView):
    parser_classes = [MultiPartParser]

    @needs(Ability.READ)
    @extend_schema(operation_id="deposits_list", responses=DepositSerializer(many=True))
    def get(self, request: Request) -> Response:
        """The deposits of your families, newest first."""
        page = self.paginate_queryset(self.get_queryset())
        return self.get_paginated_response(DepositSerializer(page, many=True).data)

    @needs(Ability.DEPOSIT)
    @extend_schema(
        request=UploadSerializer,
        responses={202: DepositSerializer},
        parameters=[
            OpenApiParameter(
                _KEY,
                location=OpenApiParameter.HEADER,
                description="Sending the same key again answers with the first deposit.",
            )
        ],
    )
    def post(self, request: Request) -> Response:
        """Hand in files. The answer comes once they are safe in the spool; ingest follows."""
        if "Transfer-Encoding" in request.headers:  # Django would see no body at all
            raise Rejected("Send the upload with a Content-Length, not in chunks.")
        form = UploadSerializer(data=request.data)
        form.is_valid(raise_exception=True)
        user, metadata = caller(request), form.validated_data.get("metadata")
        deposit = receive_upload(
            [part.upload() for part in form.validated_data["file"]],
            family_for_deposit(user, form.validated_data["family"]),
            user,
            metadata=metadata.upload() if metadata else None,
            keep_packed=form.validated_data["keep_packed"],
            as_files=form.validated_data["as_files"],
            idempotency_key=request.headers.get(_KEY, ""),
        )
        return Response(
            DepositSerializer(deposit).data,
            status.HTTP_202_ACCEPTED,
            headers={"Location": reverse("api:deposit", args=[deposit.id])},
        )


class OneDeposit(_DepositView):
    @needs(Ability.READ)
    def get(self, request: Request, id: UUID) -> Response:
        """Whether a deposit was accepted, and as which package; or why it was rejected."""
        return Response(DepositSerializer(self.get_object()).data)
