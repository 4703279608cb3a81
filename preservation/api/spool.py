"""What a caller can do about a site or a spool that is offline."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.actions.spool import flush_spool, replace_spool
from preservation.api.jobs import accepted, starts_job
from preservation.api.results import answer, serializer_for
from preservation.api.views import caller_of, checked
from preservation.storage.upkeep import spool_loss


class SpoolReplacementSerializer(serializers.Serializer[Any]):
    confirmation = serializers.CharField(help_text="The word `spool`.")


class SpoolView(APIView):
    @needs(Ability.OVERSEE)
    @extend_schema(responses=serializer_for(spool_loss.Spool))
    def get(self, request: Request) -> Response:
        """Whether the spool is online, and what waits in it."""
        return answer(spool_loss.spool_status())


class ReplaceSpool(APIView):
    @starts_job(replace_spool, SpoolReplacementSerializer)
    def post(self, request: Request) -> Response:
        """Give up a spool that is offline, and start it anew. What is on no tape is lost."""
        given = checked(SpoolReplacementSerializer, request.data)
        return accepted(replace_spool(caller_of(request, **given)))


class Flush(APIView):
    @starts_job(flush_spool)
    def post(self, request: Request) -> Response:
        """Write everything that waits to every site."""
        return accepted(flush_spool(caller_of(request)))
