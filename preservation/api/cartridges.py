"""The routes for cartridges, and for the sets in which they are written."""

from typing import Any
from uuid import UUID

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.accounts.permissions import Ability, needs
from preservation.actions.cartridges import erase_cartridges, release_cartridges, repack_set
from preservation.api.jobs import accepted, starts_job
from preservation.api.views import RowsView, caller_of, checked, endpoint, lists
from preservation.catalogue.models import Cartridge, CartridgeSet
from preservation.filters.base import FlagFilter, unfiltered
from preservation.filters.storage import CartridgeFilter, SetFilter
from preservation.reports.set_chart import Holds, Mark, chart_of
from preservation.storage.ledger.lookups import all_cartridges, sets_with_totals
from preservation.storage.ledger.parity_margins import set_margin


class CartridgeSerializer(serializers.ModelSerializer[Cartridge]):
    site = serializers.CharField(source="site.name")
    family = serializers.CharField(source="owner.name", allow_null=True)
    batch = serializers.CharField(source="batch.name", allow_null=True)

    class Meta:
        model = Cartridge
        fields = [
            *("barcode", "site", "state", "missing", "shelf", "suspect", "capacity", "used"),
            *("family", "set", "position", "files", "mounts", "syncs", "batch"),
            *("needs_overwriting", "format"),
        ]


class RebuildSerializer(serializers.Serializer[Any]):
    failed = serializers.CharField(source="failed.barcode")
    replacement = serializers.CharField(source="replacement.barcode", allow_null=True)
    finished_at = serializers.DateTimeField(allow_null=True)


class CartridgeDetailSerializer(CartridgeSerializer):
    rebuilt_on = RebuildSerializer(source="rebuilds", many=True)
    replaces = RebuildSerializer(source="rebuilds_received", many=True)

    class Meta(CartridgeSerializer.Meta):
        fields = [*CartridgeSerializer.Meta.fields, "rebuilt_on", "replaces"]


class BarcodeConfirmationSerializer(serializers.Serializer[Any]):
    confirmation = serializers.CharField(help_text="The cartridge's barcode.")


class ErasureSerializer(BarcodeConfirmationSerializer):
    long = serializers.BooleanField(
        default=False, help_text="Overwrite the whole tape, even if it holds no deleted package."
    )


class SetSerializer(serializers.ModelSerializer[CartridgeSet]):
    site = serializers.CharField(source="target.site.name")
    family = serializers.CharField(
        source="family.name", allow_null=True, help_text="Null if shared."
    )
    scheme = serializers.CharField(source="target.scheme")
    rotating = serializers.BooleanField(source="target.rotating")
    open = serializers.BooleanField(source="is_open", help_text="It is still being filled.")
    capacity = serializers.IntegerField(help_text="Bytes, of the cartridges in use.")
    used = serializers.IntegerField()
    damaged = serializers.BooleanField(help_text="A finding on it is not repaired.")

    class Meta:
        model = CartridgeSet
        fields = [
            *("id", "site", "family", "layout", "scheme", "formation", "rotating"),
            *("open", "repacking", "capacity", "used", "damaged", "created_at", "audited_at"),
        ]


class SetDetailSerializer(SetSerializer):
    margin = serializers.SerializerMethodField(help_text="That of its weakest copy.")

    class Meta(SetSerializer.Meta):
        fields = [*SetSerializer.Meta.fields, "margin"]

    def get_margin(self, cartridge_set: CartridgeSet) -> int:
        return set_margin(cartridge_set)


class _SetQuery(SetFilter):
    # The page counts shared sets unless told not to. Scripts rely on the route's other default.
    shared = FlagFilter(
        default=False, method=unfiltered, help_text="With `family`, also the sets that it shares."
    )


class ChartCellSerializer(serializers.Serializer[Any]):
    column = serializers.IntegerField()
    holds = serializers.ChoiceField([each.value for each in Holds])
    mark = serializers.ChoiceField([each.value for each in Mark], allow_null=True)


class ChartLaneSerializer(serializers.Serializer[Any]):
    cartridge = CartridgeSerializer()
    stands_in_for = serializers.CharField(allow_null=True)
    damaged_blocks = serializers.IntegerField()
    repaired_blocks = serializers.IntegerField()
    cells = ChartCellSerializer(many=True)


class SetChartSerializer(serializers.Serializer[Any]):
    stripes = serializers.IntegerField()
    stripes_per_column = serializers.IntegerField()
    lanes = ChartLaneSerializer(many=True)


class _CartridgeView(RowsView[Cartridge]):
    queryset = all_cartridges()
    serializer_class = CartridgeSerializer
    lookup_field = "barcode"


class CartridgeList(_CartridgeView):
    @lists(Ability.OVERSEE, "cartridges", CartridgeSerializer, CartridgeFilter)
    def get(self, request: Request) -> Response:
        """Cartridges, by barcode."""
        return self.filtered(CartridgeFilter)


class OneCartridge(_CartridgeView):
    serializer_class = CartridgeDetailSerializer

    @needs(Ability.OVERSEE)
    def get(self, request: Request, barcode: str) -> Response:
        """A cartridge's state and wear. Its damage is at `findings/?cartridge=BARCODE`."""
        return self.one()


class EraseCartridge(_CartridgeView):
    @starts_job(erase_cartridges, ErasureSerializer)
    def post(self, request: Request, barcode: str) -> Response:
        """Erase a cartridge that no package needs. The job's `erasures` say which erase it had."""
        cartridge, given = self.get_object(), checked(ErasureSerializer, request.data)
        caller = caller_of(request, given["confirmation"])
        return accepted(erase_cartridges(caller, [cartridge.barcode], given["long"]))


class ReleaseCartridge(_CartridgeView):
    @starts_job(release_cartridges, BarcodeConfirmationSerializer)
    def post(self, request: Request, barcode: str) -> Response:
        """Do without a vertical or single cartridge, so that it can leave with its data."""
        cartridge, given = self.get_object(), checked(BarcodeConfirmationSerializer, request.data)
        return accepted(release_cartridges(caller_of(request, **given), [cartridge.barcode]))


class _SetView(RowsView[CartridgeSet]):
    queryset = sets_with_totals()
    serializer_class: type[SetSerializer] = SetSerializer


class Sets(_SetView):
    @lists(Ability.OVERSEE, "sets", SetSerializer, _SetQuery)
    def get(self, request: Request) -> Response:
        """Sets, newest first."""
        return self.filtered(_SetQuery)


class OneSet(_SetView):
    serializer_class = SetDetailSerializer

    @needs(Ability.OVERSEE)
    def get(self, request: Request, id: UUID) -> Response:
        """A set's layout, how full it is, and how many more cartridges it can lose."""
        return self.one()


class SetChartView(_SetView):
    @endpoint(Ability.OVERSEE, responses=SetChartSerializer)
    def get(self, request: Request, id: UUID) -> Response:
        """A set's cartridges, with their data, parity, damage and repairs in up to 40 columns."""
        return Response(SetChartSerializer(chart_of(self.get_object())).data)


class RepackSet(_SetView):
    @starts_job(repack_set)
    def post(self, request: Request, id: UUID) -> Response:
        """Move what is live to other cartridges, and retire these. Nothing is erased."""
        return accepted(repack_set(caller_of(request), self.get_object()))
