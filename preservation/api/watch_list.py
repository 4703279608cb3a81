"""The routes of the watch list: the formats that the format-risk report looks for."""

from typing import Any

from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from preservation.accounts.permissions import Ability, needs
from preservation.actions.planning import unwatch_format, watch_format
from preservation.api.views import RowsView, caller_of, checked, endpoint, lists
from preservation.catalogue.models import Risk, WatchedFormat
from preservation.planning.formats.watch_list import NotWatched, watch_list


class WatchSerializer(serializers.Serializer[Any]):
    puid = serializers.CharField()
    name = serializers.CharField(allow_blank=True)
    risk = serializers.ChoiceField(Risk.values)
    advice = serializers.CharField(allow_blank=True)
    own = serializers.BooleanField(help_text="False for a starting entry, which is model-labelled.")


class NewWatchSerializer(serializers.Serializer[Any]):
    puid = serializers.CharField(max_length=32, help_text="Such as `fmt/38`.")
    risk = serializers.ChoiceField(Risk.values)
    advice = serializers.CharField(required=False, allow_blank=True)
    name = serializers.CharField(required=False, allow_blank=True)


class _WatchView(RowsView[WatchedFormat]):
    queryset = WatchedFormat.objects.none()  # tells the schema the model
    serializer_class = WatchSerializer


class WatchList(_WatchView):
    @lists(Ability.OVERSEE, "watch", WatchSerializer)
    def get(self, request: Request) -> Response:
        """The watched formats, gravest first."""
        return self.listing(list(watch_list().values()))

    @endpoint(watch_format, NewWatchSerializer, WatchSerializer)
    def post(self, request: Request) -> Response:
        """Watch a format, or change its entry. What is left out stays as it was."""
        given = checked(NewWatchSerializer, request.data)
        return self.one(watch_format(caller_of(request), **given))


class OneWatch(_WatchView):
    @needs(unwatch_format)
    def delete(self, request: Request, puid: str) -> Response:
        """Take a format off the list. The slash in its PRONOM id is written as it is."""
        try:
            unwatch_format(caller_of(request), puid)
        except NotWatched as error:
            raise NotFound(str(error)) from error
        return Response(status=204)
