"""The functions of 1.0.0 that are now a backend's methods behave as they did."""

import os
import subprocess
import sys
from importlib import import_module

import pytest

from preservation.catalogue.models import Site
from preservation.errors import Rejected
from preservation.tape.generations import generation_named

libraries = import_module("preservation.storage.libraries")
shelves = import_module("preservation.storage.handling.shelves")
virtual = import_module("preservation.storage.virtual_libraries")


def test_a_virtual_site_is_still_opened_and_supplied_through_them(archive):
    site, medium = Site.objects.get(name="primary"), generation_named("LTO-9")
    drives = site.drives.count()

    (barcode,) = virtual.add_blanks(site, 1)
    virtual.add_drives(site, 1, medium)

    assert libraries.is_virtual(site) and not shelves.is_standalone(site)
    assert libraries.address_of(site) == str(archive.home.path / "libraries" / "primary")
    assert barcode in libraries.open_library(site).inventory()
    assert site.drives.count() == drives + 1
    size = site.cartridges.get(barcode=barcode).capacity
    assert virtual.blank_size(site, medium) == size


def test_a_standalone_site_still_refuses_to_make_blanks():
    site = Site(name="annex", library={"kind": libraries.STANDALONE, "drives": ["/dev/none"]})

    assert shelves.is_standalone(site) and libraries.address_of(site) == "/dev/none"
    with pytest.raises(Rejected, match="library label annex"):
        virtual.add_blanks(site, 1)


def test_the_bucket_and_a_restore_are_still_imported_before_django_is_set_up():
    program = """
from preservation.storage.backups.restoring import restore_backup
from preservation.storage.bucket import Bucket, BucketOffline, the_bucket
from preservation.storage.bucket.receiving import receive
"""
    bare = {name: value for name, value in os.environ.items() if name != "DJANGO_SETTINGS_MODULE"}

    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, env=bare)

    assert (done.returncode, done.stderr) == (0, "")
