"""Audits, and the damage that they find."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.accounts.permissions import Ability, needs
from preservation.actions.audits import start_audit
from preservation.api.filtering import query_of
from preservation.api.jobs import accepted, starts_job
from preservation.api.views import RowsView, caller_of, checked
from preservation.audit.overview import audits_with_totals
from preservation.catalogue.models import Audit, Finding
from preservation.filters.storage import AuditFilter, FindingFilter
from preservation.storage.ledger.lookups import site_named


class AuditSerializer(serializers.ModelSerializer[Audit]):
    site = serializers.CharField(source="site.name")
    findings = serializers.IntegerField(source="found")
    unrepaired = serializers.IntegerField()

    class Meta:
        model = Audit
        fields = [
            *("id", "site", "set", "job", "state", "reason", "started_at", "ended_at"),
            *("copies_read", "bytes_read", "findings", "unrepaired"),
        ]


class NewAuditSerializer(serializers.Serializer[Any]):
    site = serializers.CharField(required=False, help_text="Without it, every site.")
    repair = serializers.BooleanField(default=True)


class FindingSerializer(serializers.ModelSerializer[Finding]):
    site = serializers.CharField(source="cartridge.site.name")
    cartridge = serializers.CharField(source="cartridge.barcode")

    class Meta:
        model = Finding
        fields = ["id", "site", "cartridge", "kind", "detail", "found_at", "repaired_at"]


class _AuditView(RowsView[Audit]):
    queryset = audits_with_totals()
    serializer_class = AuditSerializer


class Audits(_AuditView):
    @needs(Ability.OVERSEE)
    @extend_schema(
        operation_id="audits_list",
        parameters=[query_of(AuditFilter)],
        responses=AuditSerializer(many=True),
    )
    def get(self, request: Request) -> Response:
        """Audits, newest first. One has passed only if it is `finished`, with no findings."""
        return self.filtered(AuditFilter)

    @starts_job(start_audit, NewAuditSerializer)
    def post(self, request: Request) -> Response:
        """Read every copy now, and repair what is damaged."""
        given = checked(NewAuditSerializer, request.data)
        site = site_named(given["site"]) if given.get("site") else None
        return accepted(start_audit(caller_of(request), site, repair=given["repair"]))


class OneAudit(_AuditView):
    @needs(Ability.OVERSEE)
    def get(self, request: Request, id: int) -> Response:
        """How far an audit got. Its findings are at `findings/?audit=ID`."""
        return self.one()


class Findings(RowsView[Finding]):
    queryset = Finding.objects.select_related("cartridge__site").order_by("-pk")
    serializer_class = FindingSerializer

    @needs(Ability.OVERSEE)
    @extend_schema(parameters=[query_of(FindingFilter)], responses=FindingSerializer(many=True))
    def get(self, request: Request) -> Response:
        """Damage, newest first, whether an audit or another read met it."""
        return self.filtered(FindingFilter)
