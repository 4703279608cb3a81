"""What a caller can do about a site or a spool that is offline."""

from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.actions.sites import check_site, remove_site
from preservation.actions.spool import replace_spool
from preservation.api.jobs import accepted, starts_job
from preservation.api.results import answer, serializer_for
from preservation.api.views import caller_of, checked
from preservation.catalogue.models import Site
from preservation.storage.operations import site_removal
from preservation.storage.upkeep import spool_loss


class SiteRemovalSerializer(serializers.Serializer[Any]):
    confirmation = serializers.CharField(help_text="The site's name.")


class SpoolReplacementSerializer(serializers.Serializer[Any]):
    confirmation = serializers.CharField(help_text="The word `spool`.")


class CheckSite(APIView):
    @starts_job(check_site)
    def post(self, request: Request, name: str) -> Response:
        """Ask a site's library now, and do any write that it missed. Offline, the job fails."""
        return accepted(check_site(caller_of(request), get_object_or_404(Site, name=name)))


class RemoveSite(APIView):
    @needs(remove_site)
    @extend_schema(
        request=SiteRemovalSerializer, responses=serializer_for(site_removal.RemovedSite)
    )
    def post(self, request: Request, name: str) -> Response:
        """Remove a site that no policy names and that holds no copy. Nothing is erased."""
        site, given = (
            get_object_or_404(Site, name=name),
            checked(SiteRemovalSerializer, request.data),
        )
        return answer(remove_site(caller_of(request, **given), site))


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
