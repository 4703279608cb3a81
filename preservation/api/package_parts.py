"""One package in depth: its files, its copies, its events, and correcting its description."""

from typing import Any
from uuid import UUID

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.access import trees
from preservation.access.copy_maps import Condition, Share, copy_maps
from preservation.access.permissions import Ability, needs
from preservation.api.jobs import JobSerializer, accepted
from preservation.api.packages import EventSerializer, PackageView, checked
from preservation.api.permissions import caller
from preservation.catalogue.models import CopyState, File
from preservation.ingest.revising import request_redescription
from preservation.packages.descriptions.description import Description
from preservation.packages.entries import Kind


def version_field() -> serializers.IntegerField:
    return serializers.IntegerField(
        required=False, min_value=1, max_value=2**31 - 1, help_text="The newest, if left out."
    )


class PackageFileSerializer(serializers.Serializer[Any]):
    path = serializers.SerializerMethodField(
        help_text="Below data/objects/. `%`, CR, LF and bytes that are not UTF-8 are %-encoded."
    )
    kind = serializers.ChoiceField([kind.value for kind in Kind])
    size = serializers.IntegerField()
    sha256 = serializers.CharField(allow_blank=True)
    puid = serializers.CharField(allow_blank=True)
    format = serializers.CharField(allow_blank=True)
    lost = serializers.BooleanField()

    def get_path(self, file: File) -> str:
        return trees.path_in_tree(file)


class _FileQuery(serializers.Serializer[Any]):
    version = version_field()
    folder = serializers.CharField(
        required=False,
        trim_whitespace=False,
        help_text="Only what is directly in it. `/` is the top.",
    )
    lost = serializers.BooleanField(default=False, help_text="Only files that are lost.")


class PlaceSerializer(serializers.Serializer[Any]):
    barcode = serializers.CharField()
    holds = serializers.ChoiceField(Share.values)
    condition = serializers.ChoiceField(Condition.values)


class CopyMapSerializer(serializers.Serializer[Any]):
    site = serializers.CharField()
    version = serializers.IntegerField()
    layout = serializers.CharField()
    scheme = serializers.CharField()
    state = serializers.ChoiceField(CopyState.values)
    checked_at = serializers.DateTimeField(allow_null=True)
    cartridges = PlaceSerializer(many=True)


def _values() -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), required=False)


class CorrectionSerializer(serializers.Serializer[Any]):
    title = serializers.CharField(required=False, help_text="If left out, it stays as it is.")
    creators = _values()
    dates = _values()
    identifiers = _values()
    subjects = _values()
    rights = _values()


class Files(PackageView):
    @needs(Ability.READ)
    @extend_schema(parameters=[_FileQuery], responses=PackageFileSerializer(many=True))
    def get(self, request: Request, id: UUID) -> Response:
        """The deposited files, folders and links of one version."""
        package, asked = self.get_object(), checked(_FileQuery, request.query_params)
        version = trees.numbered(package, asked.get("version"))
        files = (
            trees.children(version, asked["folder"]) if "folder" in asked else trees.chosen(version)
        )
        page = self.paginate_queryset(files.filter(lost=True) if asked["lost"] else files)
        return self.get_paginated_response(PackageFileSerializer(page, many=True).data)


class Copies(PackageView):
    @needs(Ability.READ)
    @extend_schema(responses=CopyMapSerializer(many=True))
    def get(self, request: Request, id: UUID) -> Response:
        """Each copy, with what its cartridges hold and whether they are damaged."""
        page = self.paginate_queryset(copy_maps(self.get_object()))
        return self.get_paginated_response(CopyMapSerializer(page, many=True).data)


class Events(PackageView):
    @needs(Ability.READ)
    @extend_schema(responses=EventSerializer(many=True))
    def get(self, request: Request, id: UUID) -> Response:
        """The package's history, oldest first."""
        page = self.paginate_queryset(self.get_object().events.all())
        return self.get_paginated_response(EventSerializer(page, many=True).data)


class Correction(PackageView):
    @needs(Ability.OPERATE)
    @extend_schema(request=CorrectionSerializer, responses={202: JobSerializer})
    def post(self, request: Request, id: UUID) -> Response:
        """Replace the whole description. A job makes it a new version."""
        package = self.get_object()
        description = Description.from_dict(checked(CorrectionSerializer, request.data))
        return accepted(request_redescription(package, description, caller(request)))
