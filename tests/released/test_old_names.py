import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from unittest import mock

import pytest

from preservation.old_names.table import MODULES, NAMES

ROOT = Path(__file__).resolve().parents[2]


def old_names_in(source):
    tree, modules = ast.parse(source), {}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("preservation."):
            module = node.module.removeprefix("preservation.")
            for alias in node.names:
                modules[alias.asname or alias.name] = path = f"{module}.{alias.name}"
                if module in MODULES or path in MODULES or alias.name in NAMES.get(module, ()):
                    yield path
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            module = modules.get(node.value.id)
            if node.attr in NAMES.get(module, ()):
                yield f"{module}.{node.attr}"


@pytest.mark.long
def test_no_code_of_ours_uses_an_old_name():
    folders = ("benchmarks", "preservation", "scripts", "tests")
    files = [file for folder in folders for file in (ROOT / folder).rglob("*.py")]
    ours = [file for file in files if file.parent.name != "released"]

    assert [*old_names_in("from preservation.storage import checking")] == ["storage.checking"]
    assert [(file, name) for file in ours for name in old_names_in(file.read_text())] == []


def test_no_old_module_has_a_stub_file():
    paths = [ROOT / "preservation" / module.replace(".", "/") for module in MODULES]

    assert [p for p in paths if p.with_suffix(".py").exists() or (p / "__init__.py").exists()] == []


def test_every_form_of_import_gives_the_same_object_in_a_new_process():
    program = """
import preservation.forecast.health.diagnosis
from preservation.forecast import health
from preservation.forecast.health import diagnosis
from preservation.forecast.health.diagnosis import *
from preservation.forecast.health.diagnosis import diagnose as named
import sys
today = sys.modules[named.__module__]
assert today.__name__.startswith("preservation.health.") and "django" not in sys.modules
assert named is diagnose is diagnosis.diagnose is health.diagnosis.diagnose is today.diagnose
assert preservation.forecast.health.diagnosis.diagnose is named
"""

    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)

    assert (done.returncode, done.stderr) == (0, "")


def test_importing_an_old_submodule_leaves_the_new_package_as_it_was():
    today = import_module(f"preservation.{MODULES['storage.vertical.closing']}")

    import_module("preservation.storage.vertical.closing")

    package, _, name = today.__name__.rpartition(".")
    assert getattr(import_module(package), name) is today


@pytest.mark.parametrize(
    ("path", "name"), [("storage.checking", "check"), ("storage.writing", "write_lease")]
)
def test_patching_an_old_name_patches_what_runs_today(path, name):
    old = import_module(f"preservation.{path}")
    function = getattr(old, name)
    today = sys.modules[function.__module__]

    with mock.patch.object(old, name) as stand_in:
        assert getattr(today, function.__name__) is stand_in is getattr(old, name)

    assert getattr(today, function.__name__) is function is getattr(old, name)


def test_a_name_that_never_existed_is_still_an_error():
    with pytest.raises(ImportError):
        import_module("preservation.storage.checking.nothing")
    for path in ("storage.checking", "storage.writing"):
        assert not hasattr(import_module(f"preservation.{path}"), "nothing")
