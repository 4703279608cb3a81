"""The routes for one package's files, copies and events, and for revising its description."""

from typing import Any
from uuid import UUID

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.access import file_tree
from preservation.access.copy_maps import CopyMap, map_copies
from preservation.access.summaries import EventSummary
from preservation.accounts.permissions import Ability, needs
from preservation.actions.deposits import revise_description
from preservation.api.fields import texts, version_field
from preservation.api.jobs import accepted, starts_job
from preservation.api.packages import PackageView
from preservation.api.results import serializer_for
from preservation.api.views import caller_of, checked, queried
from preservation.catalogue.models import File
from preservation.packages.descriptions.description import Description
from preservation.packages.entries import Kind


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
        return file_tree.path_in_tree(file)


class _FileQuery(serializers.Serializer[Any]):
    version = version_field()
    folder = serializers.CharField(
        required=False,
        trim_whitespace=False,
        help_text="Only what is directly in it. `/` is the top.",
    )
    lost = serializers.BooleanField(default=False, help_text="Only files that are lost.")


class CorrectionSerializer(serializers.Serializer[Any]):
    title = serializers.CharField(required=False, help_text="If left out, it stays as it is.")
    creators = texts(required=False)
    dates = texts(required=False)
    identifiers = texts(required=False)
    subjects = texts(required=False)
    rights = texts(required=False)


class PackageFiles(PackageView):
    @needs(Ability.READ)
    @extend_schema(parameters=[_FileQuery], responses=PackageFileSerializer(many=True))
    def get(self, request: Request, id: UUID) -> Response:
        """The deposited files, folders and links of one version."""
        package, asked = self.get_object(), queried(_FileQuery, request)
        version = file_tree.version_numbered(package, asked.get("version"))
        files = (
            file_tree.children(version, asked["folder"])
            if "folder" in asked
            else file_tree.selected_files(version)
        )
        return self.listing(
            files.filter(lost=True) if asked["lost"] else files, PackageFileSerializer
        )


class PackageCopies(PackageView):
    @needs(Ability.READ)
    @extend_schema(responses=serializer_for(CopyMap)(many=True))
    def get(self, request: Request, id: UUID) -> Response:
        """Each copy, with what its cartridges hold and whether they are damaged."""
        return self.listing(map_copies(self.get_object()), serializer_for(CopyMap))


class PackageEvents(PackageView):
    @needs(Ability.READ)
    @extend_schema(responses=serializer_for(EventSummary)(many=True))
    def get(self, request: Request, id: UUID) -> Response:
        """The package's history, oldest first."""
        return self.listing(self.get_object().events.all(), serializer_for(EventSummary))


class PackageDescription(PackageView):
    @starts_job(revise_description, CorrectionSerializer)
    def post(self, request: Request, id: UUID) -> Response:
        """Replace the whole description. A job makes it a new version."""
        package = self.get_object()
        description = Description.from_dict(checked(CorrectionSerializer, request.data))
        return accepted(revise_description(caller_of(request), package, description))
