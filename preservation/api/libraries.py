"""Libraries and their drives. Only admins name a device's address."""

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
from preservation.api.views import checked
from preservation.catalogue.models import Drive, Site
from preservation.jobs.hosts import has_living_worker
from preservation.storage.backends.device_addresses import DeviceAddresses
from preservation.storage.ledger.lookups import site_named
from preservation.storage.operations import asking
from preservation.storage.operations.asking import LARGEST_CARTRIDGE, ask_to_replace_library
from preservation.storage.operations.drive_test import USUAL_SIZE
from preservation.storage.operations.library_status import drive_summary, library_summary


class PurchaseSerializer(serializers.Serializer[Any]):
    batch = serializers.CharField(
        default="", allow_blank=True, help_text="The purchase that the blanks came in."
    )


class CleanerSerializer(serializers.Serializer[Any]):
    barcode = serializers.CharField()
    uses = serializers.IntegerField()
    spent = serializers.BooleanField()


class DriveStandingSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    serial = serializers.CharField()
    compresses = serializers.BooleanField(allow_null=True, help_text="Null if it has not told.")
    encryption = serializers.CharField(
        allow_null=True, help_text="`off`, `library` if the library holds the key, or `on`."
    )
    in_service = serializers.BooleanField()
    note = serializers.CharField(allow_blank=True)
    cleaned_at = serializers.DateTimeField(allow_null=True)
    wants_cleaning = serializers.BooleanField()
    alerts = texts(help_text="The TapeAlert flags of its latest mount.")


class LibrarySerializer(serializers.Serializer[Any]):
    kind = serializers.CharField(help_text="`virtual`, `scsi` or `standalone`.")
    taken_at = serializers.DateTimeField(allow_null=True, help_text="Of the last inventory.")
    slots = serializers.IntegerField(allow_null=True)
    free_slots = serializers.IntegerField(allow_null=True)
    blanks = serializers.IntegerField(help_text="Those that a write can use.")
    unusable_blanks = serializers.IntegerField(
        help_text="Suspect, out of reach, or of a generation that it does not write."
    )
    why_unusable = serializers.CharField(allow_blank=True)
    labelled = serializers.IntegerField(help_text="Of the blanks.")
    unreadable = serializers.IntegerField(help_text="Cartridges with no legible barcode.")
    foreign = texts()
    missing = texts()
    out_of_reach = texts(help_text="In a magazine that is removed or locked.")
    misplaced = serializers.DictField(child=serializers.CharField(), help_text="Sites by barcode.")
    cleaners = CleanerSerializer(many=True)
    drives = DriveStandingSerializer(many=True)
    worker_alive = serializers.BooleanField(allow_null=True, help_text="If it has its own worker.")


class DiscoverySerializer(serializers.Serializer[Any]):
    portals = texts(default=list, help_text="iSCSI portals, as HOST:PORT.")
    site = serializers.CharField(required=False, help_text="Look from this site's host.")


class _Wiring(serializers.Serializer[Any]):
    changer = serializers.CharField(required=False, help_text="None for a standalone drive.")
    drives = texts(help_text="Their addresses.")
    elements = serializers.DictField(
        child=serializers.IntegerField(min_value=0, max_value=2**16 - 1),
        required=False,
        help_text="By serial, if the changer does not tell them.",
    )

    def validate_elements(self, elements: dict[str, int]) -> dict[str, int]:
        if not all(serial.isprintable() for serial in elements):
            raise serializers.ValidationError("A serial holds only printable characters.")
        return elements


class NewLibrarySerializer(_Wiring):
    site = serializers.SlugField(max_length=40)


class LibraryReplacementSerializer(_Wiring):
    confirmation = serializers.CharField(help_text="The site's name.")


class LabellingSerializer(PurchaseSerializer):
    barcodes = texts(default=list, help_text="Without any, every unlabelled blank.")


class DriveTestSerializer(serializers.Serializer[Any]):
    scratch = serializers.CharField(help_text="The barcode of a blank.")
    size = serializers.IntegerField(
        default=USUAL_SIZE, min_value=1, max_value=LARGEST_CARTRIDGE, help_text="Bytes to time."
    )


class Discover(APIView):
    @needs(Ability.ADMINISTER)
    @extend_schema(request=DiscoverySerializer, responses={202: JobSerializer})
    def post(self, request: Request) -> Response:
        """Look for changers and drives. The job's result lists them as `devices`."""
        given = checked(DiscoverySerializer, request.data)
        site = site_named(given["site"]) if "site" in given else None
        return accepted(asking.ask_to_discover(caller(request), given["portals"], site))


class Libraries(APIView):
    @needs(Ability.ADMINISTER)
    @extend_schema(request=NewLibrarySerializer, responses={202: JobSerializer})
    def post(self, request: Request) -> Response:
        """Connect a real library, or a standalone drive, to a new or empty site."""
        given = checked(NewLibrarySerializer, request.data)
        name = given.pop("site")
        return accepted(asking.ask_to_add_library(caller(request), name, DeviceAddresses(**given)))


class OneLibrary(APIView):
    @needs(Ability.OVERSEE)
    @extend_schema(responses=LibrarySerializer)
    def get(self, request: Request, name: str) -> Response:
        """A site's library and drives, as they were last seen. No device is asked."""
        site = get_object_or_404(Site, name=name)
        standing = library_summary(site) | {
            "drives": [drive_summary(drive) for drive in site.drives.all()],
            "worker_alive": has_living_worker(site) if site.own_worker else None,
        }
        return Response(LibrarySerializer(standing).data)


class ReplaceLibrary(APIView):
    @needs(Ability.ADMINISTER)
    @extend_schema(request=LibraryReplacementSerializer, responses={202: JobSerializer})
    def post(self, request: Request, name: str) -> Response:
        """Write off every cartridge of a destroyed site, and give it a real library."""
        site = get_object_or_404(Site, name=name)
        given = checked(LibraryReplacementSerializer, request.data)
        typed = given.pop("confirmation")
        return accepted(
            ask_to_replace_library(caller(request), site, DeviceAddresses(**given), typed)
        )


class TakeInventory(APIView):
    @needs(Ability.OPERATE)
    @extend_schema(request=None, responses={202: JobSerializer})
    def post(self, request: Request, name: str) -> Response:
        """Ask a library what it holds. No cartridge is moved."""
        site = get_object_or_404(Site, name=name)
        return accepted(asking.ask_for_inventory(caller(request), site))


class Label(APIView):
    @needs(Ability.OPERATE)
    @extend_schema(request=LabellingSerializer, responses={202: JobSerializer})
    def post(self, request: Request, name: str) -> Response:
        """Label blanks ahead of use. One that holds data is named, and left as it is."""
        site, given = get_object_or_404(Site, name=name), checked(LabellingSerializer, request.data)
        return accepted(asking.ask_to_label(caller(request), site, **given))


class CleanDrive(APIView):
    @needs(Ability.OPERATE)
    @extend_schema(request=None, responses={202: JobSerializer})
    def post(self, request: Request, id: int) -> Response:
        """Run a cleaning cartridge in a drive."""
        return accepted(asking.ask_to_clean(caller(request), get_object_or_404(Drive, id=id)))


class QualifyDrive(APIView):
    @needs(Ability.OPERATE)
    @extend_schema(request=DriveTestSerializer, responses={202: JobSerializer})
    def post(self, request: Request, id: int) -> Response:
        """Test a drive on a blank cartridge. The job's result has its `steps`."""
        drive, given = get_object_or_404(Drive, id=id), checked(DriveTestSerializer, request.data)
        return accepted(asking.ask_to_test(caller(request), drive, **given))
