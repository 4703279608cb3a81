import ast
import re
from pathlib import Path

import pytest

import preservation
from preservation.catalogue.models import Site
from preservation.errors import Rejected
from preservation.storage.backends import BACKENDS, Backend, backend_of
from preservation.storage.backends.libraries import take_inventory
from preservation.tape.virtual.library import VirtualLibrary

SOURCE = Path(preservation.__file__).parent
MAY_NAME_KINDS = ("storage/backends/", "old_names/", "catalogue/migrations/", "tape/")
KINDS = "|".join(BACKENDS)
CLASSES = "|".join(backend.__name__ for backend in BACKENDS.values())
IN_PYTHON = re.compile(
    rf"""\blibrary(\[|\.get\()"(kind|path|changer|drives)"|"path" in \S*library\b"""
    rf"|library__(kind|path)|\bis_({KINDS})\b|\b({CLASSES})\b"
)
IN_TEMPLATES = re.compile(
    rf"""["']({KINDS})["']|\bis_({KINDS})\b|library\.(kind|path|changer)\b|backend\.kind\b"""
)


def kinds_named_in(source):
    constants = (each.value for each in ast.walk(ast.parse(source)) if type(each) is ast.Constant)
    return [found[0] for found in IN_PYTHON.finditer(source)] + [
        value for value in constants if value in BACKENDS
    ]


def test_no_other_module_names_a_kind_of_site():
    files = {str(path.relative_to(SOURCE)): path for path in SOURCE.rglob("*.py")}
    named = {
        name: kinds
        for name, path in files.items()
        if not name.startswith(MAY_NAME_KINDS)
        and re.search(f"library|{KINDS}|{CLASSES}", source := path.read_text())
        and (kinds := kinds_named_in(source))
    }

    assert named == {}
    assert "scsi" in kinds_named_in(files["storage/backends/scsi.py"].read_text())


def test_no_template_names_a_kind_of_site():
    templates = list((SOURCE.parent / "templates").rglob("*.html"))

    assert templates
    assert [path for path in templates if IN_TEMPLATES.search(path.read_text())] == []


@pytest.fixture
def toy_backend():
    class ToyBackend(Backend):
        kind, title = "toy", "Toy box"

        @property
        def address(self):
            return self.site.library["box"]

        def open(self):
            return VirtualLibrary(Path(self.address))

    yield ToyBackend
    del BACKENDS["toy"]


def test_a_new_kind_of_site_needs_only_its_class(archive, toy_backend, tmp_path):
    site = Site.objects.get(name="primary")
    box = backend_of(site).folder.rename(tmp_path / "box")
    site.library = {"kind": "toy", "box": str(box)}
    site.save()
    take_inventory(site)

    package = archive.preserve({"letter.txt": b"Dear reader"})

    assert archive.state(package) == "preserved"
    (barcode,) = archive.barcodes(package, "primary")
    assert any(b"Dear reader" in file.read_bytes() for file in box.glob(f"cartridges/{barcode}/0*"))
    assert archive.restored(package, site="primary") == {"letter.txt": b"Dear reader"}


def test_a_site_of_an_unknown_kind_is_refused_by_name():
    with pytest.raises(Rejected, match="The site vault is of the kind 'film'"):
        backend_of(Site(name="vault", library={"kind": "film"}))
