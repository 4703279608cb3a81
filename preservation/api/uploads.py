"""The routes for resumable uploads, by tus 1.0."""

from typing import Any
from uuid import UUID

from django.http import HttpRequest
from django.urls import reverse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.exceptions import UnsupportedMediaType
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.accounts.permissions import Ability, family_for_deposit, needs, uploads_for
from preservation.api import tus
from preservation.api.permissions import caller
from preservation.api.strictness import check_keys
from preservation.catalogue.models import ResumableUpload
from preservation.errors import Rejected
from preservation.ingest import resumable_uploads


def _header(name: str, text: str, kind: type = str, **more: Any) -> OpenApiParameter:
    return OpenApiParameter(name, kind, OpenApiParameter.HEADER, description=text, **more)


_VERSION = _header("Tus-Resumable", "The protocol's version.", required=True, enum=[tus.VERSION])
_DEPOSIT = _header("Deposit-Id", "The deposit, once there is one.", response=[201, 204])


class ResumableUploadSerializer(serializers.ModelSerializer[ResumableUpload]):
    family = serializers.CharField(source="family.name")
    deposit = serializers.UUIDField(source="deposit_id", allow_null=True)

    class Meta:
        model = ResumableUpload
        fields = ["id", "name", "family", "length", "offset", "held", "deposit", "expires_at"]


class _UploadView(tus.TusView):
    queryset = ResumableUpload.objects.none()  # the schema takes the model from this
    serializer_class = ResumableUploadSerializer
    rows_for = uploads_for

    @needs(Ability.PUBLIC)
    def options(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Response:
        return Response(status=204, headers=tus.CAPABILITY_HEADERS)


class Uploads(_UploadView):
    @needs(Ability.DEPOSIT)
    @extend_schema(operation_id="uploads_list", responses=ResumableUploadSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Your own uploads that have not expired, newest first."""
        return self.listing(self.get_queryset())

    @needs(Ability.DEPOSIT)
    @extend_schema(
        request=None,
        responses={201: ResumableUploadSerializer},
        parameters=[
            _VERSION,
            _header("Upload-Length", "The file's size in bytes.", int, required=True),
            _header("Upload-Metadata", "`filename` and `family`, in Base64.", required=True),
            _header("Idempotency-Key", "With a key sent before, no second deposit is made."),
            _DEPOSIT,
        ],
    )
    def post(self, request: Request) -> Response:
        """Begin a tus upload. When its last byte is synced, it becomes a deposit."""
        tus.require_version(request)
        length = tus.parse_number("Upload-Length", request.headers.get("Upload-Length"))
        given = tus.parse_metadata(header := request.headers.get("Upload-Metadata", ""))
        if not given.get("filename"):
            raise Rejected("Give the file's name as `filename` in Upload-Metadata.")
        check_keys(given, ("filename", "family", "modified", "hold", "bundle"))
        if not (family := given.get("family", "").strip()).isprintable():
            raise Rejected("The `family` in Upload-Metadata must be printable UTF-8.")
        modified = given.get("modified")
        upload = ResumableUpload(
            owner=caller(request),
            metadata=header,
            length=length,
            held="hold" in given,
            bundle="bundle" in given,
            modified=tus.parse_number("`modified`", modified, digits=10) if modified else None,
            idempotency_key=request.headers.get("Idempotency-Key", ""),
            family=family_for_deposit(caller(request), family),
        )
        resumable_uploads.begin(upload, given["filename"])
        headers = tus.progress_headers(upload) | {
            "Location": reverse("api:upload", args=[upload.id])
        }
        return Response(ResumableUploadSerializer(upload).data, 201, headers=headers)


class OneUpload(_UploadView):
    @needs(Ability.DEPOSIT)
    def get(self, request: Request, id: UUID) -> Response:
        """How far an upload has come, and the deposit that it became. tus clients use HEAD."""
        upload = self.get_object()
        return Response(
            ResumableUploadSerializer(upload).data, headers=tus.progress_headers(upload)
        )

    @needs(Ability.DEPOSIT)
    def head(self, request: Request, id: UUID) -> Response:
        upload = self.get_object()
        tus.require_version(request)
        return Response(headers=tus.progress_headers(upload) | {"Upload-Metadata": upload.metadata})

    @needs(Ability.DEPOSIT)
    @extend_schema(
        request={tus.MEDIA_TYPE: OpenApiTypes.BINARY},
        responses={204: None},
        parameters=[
            _VERSION,
            _header("Upload-Offset", "Where these bytes begin.", int, required=True),
            _header("Upload-Checksum", "An algorithm, a space, and the digest in Base64."),
            _DEPOSIT,
        ],
    )
    def patch(self, request: Request, id: UUID) -> Response:
        """Send the next bytes. The answer comes once they are synced."""
        upload = self.get_object()
        tus.require_version(request)
        if request.content_type.partition(";")[0].strip().lower() != tus.MEDIA_TYPE:
            raise UnsupportedMediaType(request.content_type)
        offset = tus.parse_number("Upload-Offset", request.headers.get("Upload-Offset"))
        # For a chunked body this is at most 1, and `append` finds out the rest.
        size = tus.parse_number("Content-Length", str(request.META.get("CONTENT_LENGTH") or 0))
        if offset == upload.offset and offset + size > upload.length:
            raise resumable_uploads.UploadTooLong(upload)
        checksum = tus.parse_checksum(request.headers.get("Upload-Checksum"))
        resumable_uploads.append(upload, offset, tus.body_blocks(request), checksum)
        return Response(status=204, headers=tus.progress_headers(upload))

    @needs(Ability.DEPOSIT)
    @extend_schema(parameters=[_VERSION])
    def delete(self, request: Request, id: UUID) -> Response:
        """Give up an upload and free its room. A deposit that it has become stays."""
        upload = self.get_object()
        tus.require_version(request)
        resumable_uploads.discard(upload)
        return Response(status=204)
