"""The routes that send what a recall has brought back."""

from typing import Any
from uuid import UUID

from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.access import downloads
from preservation.access.zip_and_tar import DOWNLOAD_FORMATS
from preservation.accounts.permissions import Ability, needs
from preservation.api.errors import Refusal
from preservation.api.package_details import PackageFileSerializer
from preservation.api.recalls import RecallView
from preservation.api.views import NotJson
from preservation.catalogue.models import File, Package, Recall
from preservation.http.attachments import attachment

_RESUMING = [
    OpenApiParameter("Range", location="header", description="One range, as in `bytes=1024-`."),
    OpenApiParameter("If-Range", location="header", description="The `ETag` of the first part."),
]
_FORMAT = OpenApiParameter("wrapping", location="path", enum=list(DOWNLOAD_FORMATS))


def _bytes(*media_types: str) -> dict[Any, Any]:
    return {(code, kind): OpenApiTypes.BINARY for code in (200, 206) for kind in media_types}


_ZIP_OR_TAR = _bytes(*(wrapping.media_type for wrapping in DOWNLOAD_FORMATS.values()))


class RecalledFileSerializer(PackageFileSerializer):
    url = serializers.SerializerMethodField()

    def get_url(self, file: File) -> str:
        path = reverse("api:recall-file", args=[*self.context["bag"], file.id])
        return str(self.context["request"].build_absolute_uri(path))


class _DownloadView(NotJson, RecallView):
    def recalled(self, package: UUID) -> tuple[Recall, Package]:
        recall = self.get_object()
        return recall, get_object_or_404(recall.packages, id=package)

    def send(self, download: downloads.Download) -> HttpResponseBase:
        response = attachment(self.request, download)
        if response.status_code == 416:
            self.headers["Content-Range"] = response["Content-Range"]
            advice = "The range begins past the end. Content-Range gives the size."
            raise Refusal(416, "range_not_satisfiable", advice)
        if response.status_code == 412:
            raise Refusal(412, "precondition_failed", "The download does not have that ETag.")
        return response


class DownloadAll(_DownloadView):
    @needs(Ability.RECALL)
    @extend_schema("recalls_all", parameters=[_FORMAT, *_RESUMING], responses=_ZIP_OR_TAR)
    def get(self, request: Request, id: UUID, wrapping: str) -> HttpResponseBase:
        """Every bag that is ready, in one zip or tar."""
        return self.send(downloads.zip_or_tar(self.get_object(), wrapping))


class DownloadBag(_DownloadView):
    @needs(Ability.RECALL)
    @extend_schema("recalls_bag", parameters=[_FORMAT, *_RESUMING], responses=_ZIP_OR_TAR)
    def get(self, request: Request, id: UUID, package: UUID, wrapping: str) -> HttpResponseBase:
        """One package's bag, as a zip or a tar."""
        recall, found = self.recalled(package)
        return self.send(downloads.zip_or_tar(recall, wrapping, found))


class RecalledFiles(_DownloadView):
    @needs(Ability.RECALL)
    @extend_schema("recalls_files", responses=RecalledFileSerializer(many=True))
    def get(self, request: Request, id: UUID, package: UUID) -> Response:
        """The files that can be fetched one by one."""
        page = self.paginate_queryset(downloads.files_of(*self.recalled(package)))
        context = {"request": request, "bag": (id, package)}
        files = RecalledFileSerializer(page, many=True, context=context)
        return self.get_paginated_response(files.data)


class DownloadFile(_DownloadView):
    @needs(Ability.RECALL)
    @extend_schema(
        "recalls_file", parameters=_RESUMING, responses=_bytes("application/octet-stream")
    )
    def get(self, request: Request, id: UUID, package: UUID, file: int) -> HttpResponseBase:
        """One file. Its ETag is its SHA-256."""
        return self.send(downloads.one_file(*self.recalled(package), file))
