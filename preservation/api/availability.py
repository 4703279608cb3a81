"""What a caller can do about a site or a spool that is offline."""

from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.api.fields import texts
from preservation.api.jobs import JobSerializer, accepted
from preservation.api.permissions import caller
from preservation.api.results import answer, serializer_for
from preservation.api.views import checked
from preservation.catalogue.models import Site
from preservation.storage.backends import site_status
from preservation.storage.operations import site_removal
from preservation.storage.upkeep import spool_loss


class SiteRemovalSerializer(serializers.Serializer[Any]):
    confirmation = serializers.CharField(help_text="The site's name.")


class RemovedSiteSerializer(serializers.Serializer[Any]):
    removed = serializers.CharField()
    unerased = texts(help_text="Barcodes of its cartridges that still hold data.")


class SpoolReplacementSerializer(serializers.Serializer[Any]):
    confirmation = serializers.CharField(help_text="The word `spool`.")


class CheckSite(APIView):
    @needs(Ability.OPERATE)
    @extend_schema(request=None, responses={202: JobSerializer})
    def post(self, request: Request, name: str) -> Response:
        """Ask a site's library now, and do any write that it missed. Offline, the job fails."""
        site = get_object_or_404(Site, name=name)
        return accepted(site_status.ask_to_check(caller(request), site))


class RemoveSite(APIView):
    @needs(Ability.ADMINISTER)
    @extend_schema(request=SiteRemovalSerializer, responses=RemovedSiteSerializer)
    def post(self, request: Request, name: str) -> Response:
        """Remove a site that no policy names and that holds no copy. Nothing is erased."""
        site = get_object_or_404(Site, name=name)
        typed = checked(SiteRemovalSerializer, request.data)["confirmation"]
        unerased = site_removal.remove_site(site, typed, caller(request).username)
        return Response({"removed": site.name, "unerased": unerased})


class SpoolView(APIView):
    @needs(Ability.OVERSEE)
    @extend_schema(responses=serializer_for(spool_loss.Spool))
    def get(self, request: Request) -> Response:
        """Whether the spool is online, and what waits in it."""
        return answer(spool_loss.spool_status())


class ReplaceSpool(APIView):
    @needs(Ability.ADMINISTER)
    @extend_schema(request=SpoolReplacementSerializer, responses={202: JobSerializer})
    def post(self, request: Request) -> Response:
        """Give up a spool that is offline, and start it anew. What is on no tape is lost."""
        typed = checked(SpoolReplacementSerializer, request.data)["confirmation"]
        return accepted(spool_loss.ask_to_replace(caller(request), typed))
