"""What is done about cartridges that are going bad: each site's policy, and what comes next."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.api.jobs import JobSerializer, accepted
from preservation.api.permissions import caller
from preservation.api.views import RowsView, checked
from preservation.catalogue.models import Cartridge, Recopy, Site
from preservation.health.cases import Course, cases
from preservation.health.recopying import set_policy
from preservation.health.tasks import ask_to_read_again
from preservation.health.verdicts import REVIEW
from preservation.jobs.control import ask_for


class RecopyPolicySerializer(serializers.Serializer[Any]):
    site = serializers.CharField(source="name", read_only=True)
    recopy = serializers.ChoiceField(Recopy.choices)


class CaseSerializer(serializers.Serializer[Any]):
    barcode = serializers.CharField()
    site = serializers.CharField()
    condition = serializers.CharField(help_text="`watch`, `warning` or `bad`.")
    reason = serializers.CharField()
    course = serializers.ChoiceField([course.value for course in Course])
    next = serializers.CharField(help_text="The course, in a sentence.")


class Cases(RowsView[Cartridge]):
    queryset = Cartridge.objects.none()  # tells the schema the model
    serializer_class = CaseSerializer

    @needs(Ability.OVERSEE)
    @extend_schema(responses=CaseSerializer(many=True))
    def get(self, request: Request) -> Response:
        """The cartridges in use that are in doubt or going bad, and what happens to each next."""
        return self.listing(list(cases()))


class RecopyPolicy(RowsView[Site]):
    queryset = Site.objects.all()
    serializer_class = RecopyPolicySerializer
    lookup_field = "name"

    @needs(Ability.OVERSEE)
    def get(self, request: Request, name: str) -> Response:
        """When the site empties a cartridge that is going bad."""
        return self.one()

    @needs(Ability.OPERATE)
    def put(self, request: Request, name: str) -> Response:
        """Set the policy. A review is queued to apply it."""
        site = self.get_object()
        set_policy(site, checked(RecopyPolicySerializer, request.data)["recopy"])
        return self.one()


class Review(APIView):
    @needs(Ability.OPERATE)
    @extend_schema(request=None, responses={202: JobSerializer})
    def post(self, request: Request) -> Response:
        """Judge every cartridge, drive, cleaning lot and batch now, and act on the verdicts."""
        return accepted(ask_for(REVIEW, caller(request)))


class ReadAgain(RowsView[Cartridge]):
    queryset = Cartridge.objects.select_related("site")
    lookup_field = "barcode"

    @needs(Ability.OPERATE)
    @extend_schema(request=None, responses={202: JobSerializer})
    def post(self, request: Request, barcode: str) -> Response:
        """Read the whole cartridge now, to learn whether a hard error is permanent."""
        return accepted(ask_to_read_again(caller(request), self.get_object()))
