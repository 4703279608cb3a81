"""Packing a tree with the engine alone, and unpacking it with GNU tar."""

import os
import stat
import subprocess
import sys
from datetime import UTC, datetime
from io import BytesIO
from uuid import UUID

from preservation.packages.bags import Packer, pack_payload, pack_tags
from preservation.packages.descriptions.description import Description, Original
from preservation.packages.disk import DiskSource
from preservation.packages.entries import BagRecord, PremisEvent

NOW = datetime(2026, 1, 1, tzinfo=UTC)
RECORD = BagRecord(
    package=UUID(int=1),
    family="default",
    created_at=NOW,
    software="Strongroom",
    description=Description('"Maps" & <plans>', creators=("Survey office",)),
    originals=[Original(b"dc.xml", b"<dc/>", -1)],
    events=[PremisEvent(UUID(int=2), "ingestion", NOW, "success", "a < b", "depositor")],
)
ROOT = str(RECORD.package)

# libxml2 reads its catalogue once, so validation gets a process of its own.
VALIDATE = """
import sys
from lxml import etree
etree.XMLSchema(file=sys.argv[1]).assertValid(etree.parse(sys.argv[2]))
"""


def pack(path, advance=lambda done: None):
    out = BytesIO()
    packer = Packer(out, ROOT)
    payload = pack_payload(packer, DiskSource(path), advance)
    return pack_tags(packer, RECORD, payload, path.parent), out.getvalue()


def extract(packed, folder):
    subprocess.run(["tar", "-xf", "-", "-C", folder], input=packed, check=True)
    return folder / ROOT


def assert_valid_mets(path, shared_data):
    schemas = shared_data / "schemas"
    subprocess.run(
        [sys.executable, "-c", VALIDATE, schemas / "combined-mets-premis.xsd", path],
        env=os.environ | {"XML_CATALOG_FILES": str(schemas / "catalog.xml")},
        check=True,
    )


def snapshot(root):
    def facts(path):
        found = path.lstat()
        held = path.readlink() if path.is_symlink() else path.is_file() and path.read_bytes()
        return stat.S_IFMT(found.st_mode), found.st_mode & 0o100, found[stat.ST_MTIME], held

    paths = [root / top / name for top, dirs, files in os.walk(root) for name in dirs + files]
    return {path.relative_to(root): facts(path) for path in [root, *paths]}
