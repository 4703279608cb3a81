"""The routes for purchase batches and their samples."""

from typing import Any

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.accounts.permissions import Ability
from preservation.actions import batches
from preservation.api.fields import BARCODES_HELP, texts
from preservation.api.health.equipment import TrendSerializer
from preservation.api.jobs import accepted, starts_job
from preservation.api.results import ResultSerializer, serializer_for
from preservation.api.views import RowsView, caller_of, checked, endpoint, lists
from preservation.catalogue.models import Batch, Mount
from preservation.health.batch_sampling import summaries
from preservation.health.trends import trend_of

_Batch, _Sample = serializer_for(summaries.BatchSummary), serializer_for(summaries.SampleSummary)


class BatchChangeSerializer(serializers.Serializer[Any]):
    maker = serializers.CharField(required=False, allow_blank=True)
    bought_on = serializers.DateField(required=False, allow_null=True)


class NewBatchSerializer(BatchChangeSerializer):
    name = serializers.CharField()
    barcodes = texts(default=list, help_text=BARCODES_HELP)


class BatchTrendSerializer(ResultSerializer):
    trend = TrendSerializer()

    class Meta:
        dataclass = summaries.BatchSummary
        ref_name = "BatchTrend"


class BatchMembersSerializer(serializers.Serializer[Any]):
    barcodes = texts(min_length=1, help_text=BARCODES_HELP)


class AssignmentSerializer(BatchMembersSerializer):
    move = serializers.BooleanField(default=False, help_text="Even those of another batch.")


class ChangedMembersSerializer(serializers.Serializer[Any]):
    barcodes = texts(help_text="Those whose batch has changed.")


class NewSampleSerializer(serializers.Serializer[Any]):
    full = serializers.BooleanField(default=False, help_text="Read every cartridge in use.")


class _BatchView(RowsView[Batch]):
    queryset = Batch.objects.all()
    serializer_class: type[serializers.Serializer[Any]] = _Batch
    lookup_field = "name"


class Batches(_BatchView):
    @lists(Ability.OVERSEE, "health_batches", _Batch)
    def get(self, request: Request) -> Response:
        """Every batch, with its condition in a sentence."""
        return self.listing(summaries.summarise_batches())

    @endpoint(batches.add_batch, NewBatchSerializer, {201: _Batch})
    def post(self, request: Request) -> Response:
        """Record that cartridges were bought together."""
        batch = batches.add_batch(caller_of(request), **checked(NewBatchSerializer, request.data))
        return self.one(summaries.summarise_batch(batch), 201)


class OneBatch(_BatchView):
    @endpoint(Ability.OVERSEE, responses=BatchTrendSerializer)
    def get(self, request: Request, name: str) -> Response:
        """A batch, and the trend of its mounts. Its cartridges are at `cartridges/?batch=NAME`."""
        batch = self.get_object()
        trend = trend_of(Mount.objects.filter(cartridge__batch=batch))
        return Response(
            BatchTrendSerializer(vars(summaries.summarise_batch(batch)) | {"trend": trend}).data
        )

    @endpoint(batches.change_batch, BatchChangeSerializer)
    def patch(self, request: Request, name: str) -> Response:
        """Change what is given, and leave the rest."""
        batch, given = self.get_object(), checked(BatchChangeSerializer, request.data)
        maker, bought_on = given.get("maker", batch.maker), given.get("bought_on", batch.bought_on)
        batches.change_batch(caller_of(request), batch, maker, bought_on)
        return self.one(summaries.summarise_batch(batch))

    @endpoint(batches.remove_batch, responses={204: None})
    def delete(self, request: Request, name: str) -> Response:
        """Forget a batch that has never been sampled."""
        batches.remove_batch(caller_of(request), self.get_object())
        return Response(status=204)


class Assign(_BatchView):
    @endpoint(batches.assign_cartridges, AssignmentSerializer, ChangedMembersSerializer)
    def post(self, request: Request, name: str) -> Response:
        """Put cartridges in a batch."""
        batch, given = self.get_object(), checked(AssignmentSerializer, request.data)
        return Response({"barcodes": batches.assign_cartridges(caller_of(request), batch, **given)})


class Unassign(_BatchView):
    @endpoint(batches.unassign_cartridges, BatchMembersSerializer, ChangedMembersSerializer)
    def post(self, request: Request, name: str) -> Response:
        """Take cartridges out of a batch."""
        batch, given = self.get_object(), checked(BatchMembersSerializer, request.data)
        return Response(
            {"barcodes": batches.unassign_cartridges(caller_of(request), batch, **given)}
        )


class TrustBatch(_BatchView):
    @endpoint(batches.trust_batch, body=None)
    def post(self, request: Request, name: str) -> Response:
        """Say that a degraded batch was not at fault."""
        batches.trust_batch(caller_of(request), batch := self.get_object())
        return self.one(summaries.summarise_batch(batch))


class Samples(_BatchView):
    serializer_class = _Sample

    @endpoint(Ability.OVERSEE, responses=_Sample(many=True))
    def get(self, request: Request, name: str) -> Response:
        """A batch's samples and full audits, newest first. An unfinished one has not passed."""
        samples: Any = self.get_object().samples.all()  # the stubs expect a page of batches
        page = self.paginate_queryset(samples) or []
        shown = _Sample([summaries.summarise_sample(each) for each in page], many=True)
        return self.get_paginated_response(shown.data)

    @starts_job(batches.start_sample, NewSampleSerializer)
    def post(self, request: Request, name: str) -> Response:
        """Read a random sample now, or finish one that stopped."""
        batch, given = self.get_object(), checked(NewSampleSerializer, request.data)
        return accepted(batches.start_sample(caller_of(request), batch, full=given["full"]))
