"""Purchase batches, and the samples that watch them."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.accounts.permissions import Ability, needs
from preservation.api.fields import texts
from preservation.api.health.verdicts import TrendSerializer
from preservation.api.jobs import JobSerializer, accepted
from preservation.api.permissions import caller
from preservation.api.views import RowsView, checked
from preservation.catalogue.models import Batch, Condition, DrawOutcome, Mount, SampleResult
from preservation.health.batch_sampling import outcomes
from preservation.health.batch_sampling.summaries import (
    RUNNING,
    batch_summaries,
    batch_summary,
    sample_summary,
)
from preservation.health.batch_sampling.tasks import ask_to_sample
from preservation.health.trends import trend_of
from preservation.storage.ledger import purchase_batches

_BARCODES = "Each a barcode, or a range as `FIRST..LAST`."


class BatchChangeSerializer(serializers.Serializer[Any]):
    maker = serializers.CharField(required=False, allow_blank=True)
    bought_on = serializers.DateField(required=False, allow_null=True)


class NewBatchSerializer(BatchChangeSerializer):
    name = serializers.CharField()
    barcodes = texts(default=list, help_text=_BARCODES)


class BatchSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    maker = serializers.CharField(allow_blank=True)
    bought_on = serializers.DateField(allow_null=True)
    cartridges = serializers.IntegerField()
    blanks = serializers.IntegerField()
    in_use = serializers.IntegerField(help_text="The cartridges that a copy depends on.")
    condition = serializers.ChoiceField(Condition.choices)
    reason = serializers.CharField()
    degraded_at = serializers.DateTimeField(allow_null=True)
    sampled_at = serializers.DateTimeField(allow_null=True, help_text="When the latest began.")
    next_sample = serializers.DateTimeField(allow_null=True)
    plans = serializers.ListField(child=serializers.UUIDField(), help_text="Open migrations.")


class BatchTrendSerializer(BatchSerializer):
    trend = TrendSerializer()


class BatchMembersSerializer(serializers.Serializer[Any]):
    barcodes = texts(min_length=1, help_text=_BARCODES)


class AssignmentSerializer(BatchMembersSerializer):
    move = serializers.BooleanField(default=False, help_text="Even those of another batch.")


class ChangedMembersSerializer(serializers.Serializer[Any]):
    barcodes = texts(help_text="Those whose batch has changed.")


class NewSampleSerializer(serializers.Serializer[Any]):
    full = serializers.BooleanField(default=False, help_text="Read every cartridge in use.")


class DrawSerializer(serializers.Serializer[Any]):
    barcode = serializers.CharField()
    site = serializers.CharField()
    outcome = serializers.ChoiceField(DrawOutcome.choices)


class SampleSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    batch = serializers.CharField()
    full = serializers.BooleanField(help_text="It is a full audit.")
    cause = serializers.IntegerField(allow_null=True, help_text="The sample that called for it.")
    seed = serializers.CharField()
    population = serializers.IntegerField()
    size = serializers.IntegerField()
    confidence = serializers.FloatField()
    bad_share = serializers.FloatField()
    usual_share = serializers.FloatField()
    result = serializers.ChoiceField([RUNNING, *SampleResult.values])
    reason = serializers.CharField()
    read = serializers.IntegerField()
    failed = serializers.IntegerField(help_text="Damaged, or going bad.")
    job = serializers.UUIDField(allow_null=True)
    started_at = serializers.DateTimeField()
    ended_at = serializers.DateTimeField(allow_null=True)
    cartridges = DrawSerializer(many=True)


class _BatchView(RowsView[Batch]):
    queryset = Batch.objects.all()
    serializer_class: type[serializers.Serializer[Any]] = BatchSerializer
    lookup_field = "name"


class Batches(_BatchView):
    @needs(Ability.OVERSEE)
    @extend_schema(operation_id="health_batches_list", responses=BatchSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Every batch, with its condition in a sentence."""
        return self.listing(batch_summaries())

    @needs(Ability.OPERATE)
    @extend_schema(request=NewBatchSerializer, responses={201: BatchSerializer})
    def post(self, request: Request) -> Response:
        """Record that cartridges were bought together."""
        batch = purchase_batches.add_batch(**checked(NewBatchSerializer, request.data))
        return self.one(batch_summary(batch), status.HTTP_201_CREATED)


class OneBatch(_BatchView):
    @needs(Ability.OVERSEE)
    @extend_schema(responses=BatchTrendSerializer)
    def get(self, request: Request, name: str) -> Response:
        """A batch, and the trend of its mounts. Its cartridges are at `cartridges/?batch=NAME`."""
        batch = self.get_object()
        trend = trend_of(Mount.objects.filter(cartridge__batch=batch))
        return Response(BatchTrendSerializer(batch_summary(batch) | {"trend": trend}).data)

    @needs(Ability.OPERATE)
    @extend_schema(request=BatchChangeSerializer)
    def patch(self, request: Request, name: str) -> Response:
        """Change what is given, and leave the rest."""
        batch, given = self.get_object(), checked(BatchChangeSerializer, request.data)
        maker, bought_on = given.get("maker", batch.maker), given.get("bought_on", batch.bought_on)
        purchase_batches.set_details(batch, maker, bought_on)
        return self.one(batch_summary(batch))

    @needs(Ability.OPERATE)
    @extend_schema(responses={204: None})
    def delete(self, request: Request, name: str) -> Response:
        """Forget a batch that has never been sampled."""
        purchase_batches.remove_batch(self.get_object())
        return Response(status=status.HTTP_204_NO_CONTENT)


class Assign(_BatchView):
    @needs(Ability.OPERATE)
    @extend_schema(request=AssignmentSerializer, responses=ChangedMembersSerializer)
    def post(self, request: Request, name: str) -> Response:
        """Put cartridges in a batch."""
        batch, given = self.get_object(), checked(AssignmentSerializer, request.data)
        return Response({"barcodes": purchase_batches.assign(batch, **given)})


class Unassign(_BatchView):
    @needs(Ability.OPERATE)
    @extend_schema(request=BatchMembersSerializer, responses=ChangedMembersSerializer)
    def post(self, request: Request, name: str) -> Response:
        """Take cartridges out of a batch."""
        batch, given = self.get_object(), checked(BatchMembersSerializer, request.data)
        return Response({"barcodes": purchase_batches.unassign(batch, **given)})


class TrustBatch(_BatchView):
    @needs(Ability.OPERATE)
    @extend_schema(request=None)
    def post(self, request: Request, name: str) -> Response:
        """Say that a degraded batch was not at fault."""
        outcomes.trust(batch := self.get_object())
        return self.one(batch_summary(batch))


class Samples(_BatchView):
    serializer_class = SampleSerializer

    @needs(Ability.OVERSEE)
    @extend_schema(responses=SampleSerializer(many=True))
    def get(self, request: Request, name: str) -> Response:
        """A batch's samples and full audits, newest first. An unfinished one has not passed."""
        samples: Any = self.get_object().samples.all()  # the stubs expect a page of batches
        page = self.paginate_queryset(samples) or []
        shown = SampleSerializer([sample_summary(each) for each in page], many=True)
        return self.get_paginated_response(shown.data)

    @needs(Ability.OPERATE)
    @extend_schema(request=NewSampleSerializer, responses={202: JobSerializer})
    def post(self, request: Request, name: str) -> Response:
        """Read a random sample now, or finish one that stopped."""
        batch, given = self.get_object(), checked(NewSampleSerializer, request.data)
        return accepted(ask_to_sample(caller(request), batch, full=given["full"]))
