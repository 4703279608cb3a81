"""The routes for libraries, and for cleaning and testing their drives."""

from typing import Any

from django.shortcuts import get_object_or_404
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from preservation.accounts.permissions import Ability
from preservation.actions import libraries
from preservation.actions.sites import LARGEST_CARTRIDGE, replace_site
from preservation.api.fields import BARCODES_HELP, texts
from preservation.api.jobs import accepted, starts_job
from preservation.api.results import serializer_for
from preservation.api.views import caller_of, checked, endpoint
from preservation.catalogue.models import Drive, Site
from preservation.jobs.hosts import has_living_worker
from preservation.storage.backends.scsi import DeviceAddresses
from preservation.storage.ledger.lookups import site_named
from preservation.storage.operations import library_status
from preservation.storage.operations.drive_test import USUAL_SIZE


class PurchaseSerializer(serializers.Serializer[Any]):
    batch = serializers.CharField(
        default="", allow_blank=True, help_text="The purchase that the blanks came in."
    )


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
    cleaners = serializer_for(library_status.CleanerUses)(many=True)
    drives = DriveStandingSerializer(many=True)
    worker_alive = serializers.BooleanField(allow_null=True, help_text="If it has its own worker.")


class DiscoverySerializer(serializers.Serializer[Any]):
    portals = texts(default=list, help_text="iSCSI portals, as HOST:PORT.")
    site = serializers.CharField(required=False, help_text="Look from this site's host.")


class _Devices(serializers.Serializer[Any]):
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


class NewLibrarySerializer(_Devices):
    site = serializers.SlugField(max_length=40)


class LibraryReplacementSerializer(_Devices):
    confirmation = serializers.CharField(help_text="The site's name.")


class LabellingSerializer(PurchaseSerializer):
    barcodes = texts(
        default=list, help_text=f"{BARCODES_HELP} Without any, every unlabelled blank."
    )


class DriveTestSerializer(serializers.Serializer[Any]):
    scratch = serializers.CharField(help_text="The barcode of a blank.")
    size = serializers.IntegerField(
        default=USUAL_SIZE, min_value=1, max_value=LARGEST_CARTRIDGE, help_text="Bytes to time."
    )


class Discover(APIView):
    @starts_job(libraries.discover_devices, DiscoverySerializer)
    def post(self, request: Request) -> Response:
        """Look for changers and drives. The job's result lists them as `devices`."""
        given = checked(DiscoverySerializer, request.data)
        site = site_named(given["site"]) if "site" in given else None
        return accepted(libraries.discover_devices(caller_of(request), given["portals"], site))


class Libraries(APIView):
    @starts_job(libraries.connect_library, NewLibrarySerializer)
    def post(self, request: Request) -> Response:
        """Connect a real library, or a standalone drive, to a new or empty site."""
        given = checked(NewLibrarySerializer, request.data)
        name = given.pop("site")
        return accepted(
            libraries.connect_library(caller_of(request), name, DeviceAddresses(**given))
        )


class OneLibrary(APIView):
    @endpoint(Ability.OVERSEE, responses=LibrarySerializer)
    def get(self, request: Request, name: str) -> Response:
        """A site's library and drives, as they were last seen. No device is asked."""
        site = get_object_or_404(Site, name=name)
        library = vars(library_status.summarise_library(site)) | {
            "drives": [library_status.summarise_drive(drive) for drive in site.drives.all()],
            "worker_alive": has_living_worker(site) if site.own_worker else None,
        }
        return Response(LibrarySerializer(library).data)


class ReplaceLibrary(APIView):
    @starts_job(replace_site, LibraryReplacementSerializer)
    def post(self, request: Request, name: str) -> Response:
        """Write off every cartridge of a destroyed site, and give it a real library."""
        site = get_object_or_404(Site, name=name)
        given = checked(LibraryReplacementSerializer, request.data)
        caller = caller_of(request, given.pop("confirmation"))
        return accepted(replace_site(caller, site, DeviceAddresses(**given)))


class TakeInventory(APIView):
    @starts_job(libraries.take_inventory)
    def post(self, request: Request, name: str) -> Response:
        """Ask a library what it holds. No cartridge is moved."""
        site = get_object_or_404(Site, name=name)
        return accepted(libraries.take_inventory(caller_of(request), site))


class LabelBlanks(APIView):
    @starts_job(libraries.label_blanks, LabellingSerializer)
    def post(self, request: Request, name: str) -> Response:
        """Label blanks ahead of use. One that holds data is named, and left as it is."""
        site, given = get_object_or_404(Site, name=name), checked(LabellingSerializer, request.data)
        return accepted(libraries.label_blanks(caller_of(request), site, **given))


class CleanDrive(APIView):
    @starts_job(libraries.clean_drive)
    def post(self, request: Request, id: int) -> Response:
        """Run a cleaning cartridge in a drive."""
        return accepted(libraries.clean_drive(caller_of(request), get_object_or_404(Drive, id=id)))


class StartDriveTest(APIView):
    @starts_job(libraries.start_drive_test, DriveTestSerializer)
    def post(self, request: Request, id: int) -> Response:
        """Test a drive on a blank cartridge. The job's result has its `steps`."""
        drive, given = get_object_or_404(Drive, id=id), checked(DriveTestSerializer, request.data)
        return accepted(libraries.start_drive_test(caller_of(request), drive, **given))
