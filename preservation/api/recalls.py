"""The routes for recalls, which read packages back for download."""

from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.urls import reverse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.access.downloads import recalled_packages
from preservation.accounts.permissions import Ability, Hidden, needs, packages_for, recalls_for
from preservation.actions.caller import Caller
from preservation.actions.recalls import (
    MOST_PACKAGES,
    recall_packages,
    recall_search_result,
    remove_recall,
)
from preservation.api.fields import texts, version_field
from preservation.api.packages import SearchSerializer
from preservation.api.permissions import caller
from preservation.api.results import serializer_for
from preservation.api.views import RowsView, caller_of, checked
from preservation.catalogue.models import Recall, RecallState, User
from preservation.filters.packages import PackageFilter
from preservation.results import Url, about, as_data


class WantedSerializer(serializers.Serializer[Any]):
    packages = serializers.ListField(
        child=serializers.UUIDField(), required=False, max_length=MOST_PACKAGES
    )
    paths = serializers.ListField(
        child=serializers.CharField(trim_whitespace=False),
        required=False,
        help_text="Only these files and folders of one package, as its `files/` spells them.",
    )
    version = version_field()
    search = SearchSerializer(required=False, help_text="In place of the rest: all that it finds.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if "search" in attrs and len(attrs) > 1:
            raise serializers.ValidationError({"search": "Send it alone."})
        if "search" not in attrs and not attrs.get("packages"):
            raise serializers.ValidationError({"packages": "Name a package, or send `search`."})
        return attrs


class RecallSummarySerializer(serializers.Serializer[Any]):
    id = serializers.UUIDField()
    state = serializers.ChoiceField(RecallState.values)
    reason = serializers.CharField(source="job.error", allow_blank=True, help_text="Why it failed.")
    job = serializers.UUIDField(source="job_id")
    paths = texts()
    version = serializers.IntegerField(allow_null=True)
    size = serializers.IntegerField()
    created_at = serializers.DateTimeField()
    expires_at = serializers.DateTimeField()


@dataclass(frozen=True)
class BagLinks:
    """Where one recalled package can be downloaded."""

    package: UUID
    zip: Url
    tar: Url
    files: Url = about("Lists a link for each file.")


@dataclass(frozen=True)
class RecallFailure:
    """A package that could not be recalled, and why."""

    id: UUID
    reason: str


@dataclass(frozen=True)
class RecallLinks:
    """What became of a recall's packages, and where to download them."""

    packages: list[UUID]
    zip: Url | None = about("All that is ready, as one zip.")
    tar: Url | None
    downloads: list[BagLinks]
    failed: list[RecallFailure]


class RecallSerializer(RecallSummarySerializer):
    """A recall, with its download links."""

    def get_fields(self) -> Any:
        return super().get_fields() | serializer_for(RecallLinks)().get_fields()


class RecallView(RowsView[Any]):
    """The base of the routes that act on one of the caller's recalls."""

    queryset = Recall.objects.none()  # the schema takes the model from this
    serializer_class = RecallSerializer
    rows_for = recalls_for


class Recalls(RecallView):
    @needs(Ability.RECALL)
    @extend_schema(operation_id="recalls_list", responses=RecallSummarySerializer(many=True))
    def get(self, request: Request) -> Response:
        """Your recalls, newest first."""
        return self.listing(self.get_queryset(), RecallSummarySerializer)

    @needs(recall_packages)
    @extend_schema(request=WantedSerializer, responses={202: RecallSerializer})
    def post(self, request: Request) -> Response:
        """Have packages read back and verified. Poll the recall until it is `ready`."""
        recall = _start(caller(request), checked(WantedSerializer, request.data))
        response = _recall_response(request, recall, status.HTTP_202_ACCEPTED)
        response["Location"] = reverse("api:recall", args=[recall.id])
        return response


class OneRecall(RecallView):
    @needs(Ability.RECALL)
    def get(self, request: Request, id: UUID) -> Response:
        """A recall's state and, once it is `ready`, its download links."""
        return _recall_response(request, self.get_object())

    @needs(remove_recall)
    def delete(self, request: Request, id: UUID) -> Response:
        """Let it expire now, to free its room on the disk. The packages are not touched."""
        remove_recall(caller_of(request), self.get_object())
        return Response(status=status.HTTP_204_NO_CONTENT)


def _start(user: User, wanted: dict[str, Any]) -> Recall:
    if "search" in wanted:
        found = PackageFilter(wanted["search"], packages_for(user)).qs
        return recall_search_result(Caller(user), found)
    packages = list(packages_for(user).filter(id__in=wanted["packages"]))
    if unknown := set(wanted["packages"]) - {package.id for package in packages}:
        raise Hidden(f"There is no package {min(unknown)}.")
    return recall_packages(Caller(user), packages, wanted.get("paths", ()), wanted.get("version"))


def _recall_response(request: Request, recall: Recall, status: int = 200) -> Response:
    def link(route: str, *parts: object) -> Url:
        path = reverse(f"api:recall-{route}", args=[recall.id, *parts])
        return Url(request.build_absolute_uri(path))

    found = recalled_packages(recall)
    ready = [each.package.id for each in found if each.ready]
    links = RecallLinks(
        packages=[each.package.id for each in found],
        zip=link("all", "zip") if ready else None,
        tar=link("all", "tar") if ready else None,
        downloads=[
            BagLinks(key, link("bag", key, "zip"), link("bag", key, "tar"), link("files", key))
            for key in ready
        ],
        failed=[RecallFailure(each.package.id, each.failure) for each in found if each.failure],
    )
    return Response(RecallSummarySerializer(recall).data | as_data(links), status)
