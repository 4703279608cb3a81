"""The routes for sites, the spool, and taking drives in and out of service."""

from typing import Any

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability, needs
from preservation.actions import sites
from preservation.actions.libraries import set_drive_service
from preservation.actions.upkeep import flush_spool, replace_spool
from preservation.api.jobs import accepted, starts_job
from preservation.api.libraries import PurchaseSerializer
from preservation.api.results import answer, serializer_for
from preservation.api.views import RowsView, caller_of, checked, endpoint, lists
from preservation.catalogue.models import Drive, Site
from preservation.storage.backends import site_status, virtual
from preservation.storage.ledger.lookups import sites_with_totals
from preservation.storage.ledger.parity_margins import site_margins
from preservation.storage.operations.site_removal import RemovedSite
from preservation.storage.upkeep import spool_loss
from preservation.tape.generations import generations


class DriveSerializer(serializers.ModelSerializer[Drive]):
    class Meta:
        model = Drive
        fields = ["id", "serial", "generation", "compresses", "encryption", "in_service", "note"]


class DriveChangeSerializer(serializers.Serializer[Any]):
    in_service = serializers.BooleanField()
    note = serializers.CharField(default="", allow_blank=True, max_length=500)


class SiteSerializer(serializers.ModelSerializer[Site]):
    cartridges = serializers.IntegerField(source="present")
    blanks = serializers.IntegerField(help_text="Those that a write can use.")
    unusable_blanks = serializers.IntegerField(
        help_text="Suspect, or of a generation that it does not write."
    )
    capacity = serializers.IntegerField(help_text="Bytes, of the blanks and the cartridges in use.")
    used = serializers.IntegerField()
    drives = DriveSerializer(many=True)
    margin = serializers.SerializerMethodField(help_text="That of its weakest copy.")

    class Meta:
        model = Site
        fields = [
            *("name", "generation", "offline_since", "cartridges", "blanks", "unusable_blanks"),
            *("capacity", "used", "drives", "margin"),
        ]

    def get_margin(self, site: Site) -> int | None:
        return site_margins().get(site.pk)


class _Library(serializers.Serializer[Any]):
    path = serializers.CharField(
        default="", allow_blank=True, max_length=1000, help_text="A whole path on the server."
    )
    cartridges = serializers.IntegerField(
        default=100, min_value=0, max_value=virtual.MOST_CARTRIDGES
    )
    cartridge_size = serializers.IntegerField(
        required=False, min_value=virtual.SMALLEST_CARTRIDGE, max_value=sites.LARGEST_CARTRIDGE
    )
    drives = serializers.IntegerField(required=False, min_value=1, max_value=virtual.MOST_DRIVES)
    generation = serializers.ChoiceField(
        [*generations()], required=False, help_text="By default, LTO-9."
    )


class NewSiteSerializer(_Library):
    name = serializers.SlugField(max_length=40)


class SiteReplacementSerializer(_Library):
    confirmation = serializers.CharField(help_text="The site's name.")


class BlanksSerializer(PurchaseSerializer):
    count = serializers.IntegerField(min_value=1, max_value=virtual.MOST_CARTRIDGES)
    generation = serializers.ChoiceField(
        [*generations()], required=False, help_text="By default, what the site writes."
    )


class _SiteView(RowsView[Site]):
    queryset = sites_with_totals()
    serializer_class = SiteSerializer
    lookup_field = "name"


class Sites(_SiteView):
    @lists(Ability.OVERSEE, "sites", SiteSerializer)
    def get(self, request: Request) -> Response:
        """The sites, as their last inventories found them."""
        site_status.note_absent_folders()
        return self.listing(self.get_queryset())

    @starts_job(sites.add_site, NewSiteSerializer)
    def post(self, request: Request) -> Response:
        """Add a site with a virtual library. It gets copies once a policy names it."""
        given = checked(NewSiteSerializer, request.data)
        name, folder = given.pop("name"), given.pop("path")
        return accepted(
            sites.add_site(caller_of(request), name, virtual.VirtualStock(**given), folder)
        )


class OneSite(_SiteView):
    @needs(Ability.OVERSEE)
    def get(self, request: Request, name: str) -> Response:
        """A site's room, blanks and drives."""
        site_status.note_absent_folders()
        return self.one()


class ReplaceSite(_SiteView):
    @starts_job(sites.replace_site, SiteReplacementSerializer)
    def post(self, request: Request, name: str) -> Response:
        """Write off every cartridge of a destroyed site, and give it a new library."""
        site, given = self.get_object(), checked(SiteReplacementSerializer, request.data)
        caller, folder = caller_of(request, given.pop("confirmation")), given.pop("path")
        return accepted(sites.replace_site(caller, site, virtual.VirtualStock(**given), folder))


class AddBlanks(_SiteView):
    @starts_job(sites.add_blanks, BlanksSerializer)
    def post(self, request: Request, name: str) -> Response:
        """Add blank cartridges to a virtual library."""
        site, given = self.get_object(), checked(BlanksSerializer, request.data)
        return accepted(sites.add_blanks(caller_of(request), site, **given))


class Adopt(_SiteView):
    @starts_job(sites.adopt_site)
    def post(self, request: Request, name: str) -> Response:
        """Take into the catalogue whatever the site's cartridges hold that it does not know."""
        return accepted(sites.adopt_site(caller_of(request), self.get_object()))


class DriveService(RowsView[Drive]):
    queryset = Drive.objects.select_related("site")
    serializer_class = DriveSerializer

    @endpoint(set_drive_service, DriveChangeSerializer)
    def post(self, request: Request, id: int) -> Response:
        """Take a drive out of service, or put it back. A job that has it finishes that use."""
        drive, given = self.get_object(), checked(DriveChangeSerializer, request.data)
        return self.one(set_drive_service(caller_of(request), drive, **given))


class SiteRemovalSerializer(serializers.Serializer[Any]):
    confirmation = serializers.CharField(help_text="The site's name.")


class CheckSite(_SiteView):
    @starts_job(sites.check_site)
    def post(self, request: Request, name: str) -> Response:
        """Ask a site's library now, and do any write that it missed. Offline, the job fails."""
        return accepted(sites.check_site(caller_of(request), self.get_object()))


class RemoveSite(_SiteView):
    @endpoint(sites.remove_site, SiteRemovalSerializer, serializer_for(RemovedSite))
    def post(self, request: Request, name: str) -> Response:
        """Remove a site that no policy names and that holds no copy. Nothing is erased."""
        site, given = self.get_object(), checked(SiteRemovalSerializer, request.data)
        return answer(sites.remove_site(caller_of(request, **given), site))


class SpoolReplacementSerializer(serializers.Serializer[Any]):
    confirmation = serializers.CharField(help_text="The word `spool`.")


class SpoolView(APIView):
    @endpoint(Ability.OVERSEE, responses=serializer_for(spool_loss.Spool))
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
