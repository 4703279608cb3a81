"""Having packages brought back."""

from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.urls import reverse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.access import recalls
from preservation.access.downloads import recalled_packages
from preservation.access.package_list import narrowed
from preservation.access.zip_and_tar import DOWNLOAD_FORMATS
from preservation.accounts.permissions import Ability, Hidden, needs, packages_for, recalls_for
from preservation.api.fields import texts, version_field
from preservation.api.packages import SearchSerializer
from preservation.api.permissions import caller
from preservation.api.views import RowsView, checked
from preservation.catalogue.models import Recall, RecallState, User


class WantedSerializer(serializers.Serializer[Any]):
    packages = serializers.ListField(
        child=serializers.UUIDField(), required=False, max_length=recalls.MOST_PACKAGES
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


class BagLinksSerializer(serializers.Serializer[Any]):
    package = serializers.UUIDField()
    zip = serializers.URLField()
    tar = serializers.URLField()
    files = serializers.URLField(help_text="Lists a link for each file.")


class NotRecalledSerializer(serializers.Serializer[Any]):
    id = serializers.UUIDField()
    reason = serializers.CharField()


class RecallSerializer(RecallSummarySerializer):
    """Only describes, for the schema, what `_told` returns."""

    packages = serializers.ListField(child=serializers.UUIDField())
    zip = serializers.URLField(allow_null=True, help_text="All that is ready, as one zip.")
    tar = serializers.URLField(allow_null=True)
    downloads = BagLinksSerializer(many=True)
    failed = NotRecalledSerializer(many=True)


class RecallView(RowsView[Any]):
    queryset = Recall.objects.none()  # tells the schema the model
    serializer_class = RecallSerializer

    def get_queryset(self) -> QuerySet[Recall]:
        return recalls_for(caller(self.request))


class Recalls(RecallView):
    @needs(Ability.RECALL)
    @extend_schema(operation_id="recalls_list", responses=RecallSummarySerializer(many=True))
    def get(self, request: Request) -> Response:
        """Your recalls, newest first."""
        return self.listing(self.get_queryset(), RecallSummarySerializer)

    @needs(Ability.RECALL)
    @extend_schema(request=WantedSerializer, responses={202: RecallSerializer})
    def post(self, request: Request) -> Response:
        """Have packages read back and verified. Poll the recall until it is `ready`."""
        recall = _start(caller(request), checked(WantedSerializer, request.data))
        location = {"Location": reverse("api:recall", args=[recall.id])}
        return Response(_told(request, recall), status.HTTP_202_ACCEPTED, headers=location)


class OneRecall(RecallView):
    @needs(Ability.RECALL)
    def get(self, request: Request, id: UUID) -> Response:
        """A recall's state and, once it is `ready`, its download links."""
        return Response(_told(request, self.get_object()))

    @needs(Ability.RECALL)
    def delete(self, request: Request, id: UUID) -> Response:
        """Let it expire now, to free its room on the disk. The packages are not touched."""
        recalls.give_up(self.get_object())
        return Response(status=status.HTTP_204_NO_CONTENT)


def _start(user: User, wanted: dict[str, Any]) -> Recall:
    if "search" in wanted:
        return recalls.recall_found(user, narrowed(packages_for(user), **wanted["search"]))
    packages = list(packages_for(user).filter(id__in=wanted["packages"]))
    if unknown := set(wanted["packages"]) - {package.id for package in packages}:
        raise Hidden(f"There is no package {min(unknown)}.")
    return recalls.request_recall(user, packages, wanted.get("paths", ()), wanted.get("version"))


def _told(request: Request, recall: Recall) -> dict[str, Any]:
    def link(route: str, *parts: object) -> str:
        return request.build_absolute_uri(reverse(f"api:{route}", args=[recall.id, *parts]))

    offered = recalled_packages(recall)
    ready = [offer.package.id for offer in offered if offer.ready]
    return {
        **RecallSummarySerializer(recall).data,
        "packages": [offer.package.id for offer in offered],
        **{kind: link("recall-all", kind) if ready else None for kind in DOWNLOAD_FORMATS},
        "downloads": [
            {
                "package": package,
                **{kind: link("recall-bag", package, kind) for kind in DOWNLOAD_FORMATS},
                "files": link("recall-files", package),
            }
            for package in ready
        ],
        "failed": [{"id": o.package.id, "reason": o.failure} for o in offered if o.failure],
    }
