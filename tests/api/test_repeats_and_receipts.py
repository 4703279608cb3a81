import hashlib
import json
import subprocess

from preservation.catalogue.models import Package
from tests.api.test_deposits import RECORD, URL
from tests.visitors import Visitor, upload, work


def test_same_upload_makes_one_package_while_the_first_lives(archive):
    depositor = Visitor("depositor", "maps")
    first, again = (depositor.deposit({"a": b"a"}) for _ in range(2))
    assert (again.state, again.package) == ("accepted", first.package)
    assert "deposited before" in again.warnings[0]

    Package.objects.update(state="lost")

    assert depositor.deposit({"a": b"a"}).package != first.package


def test_any_difference_makes_another_package(archive):
    depositor = Visitor("depositor", "maps", "sound")
    for files in ({"a": b"a"}, {"b": b"a"}, {"a": b"b"}):
        depositor.deposit(files, "maps")
    depositor.deposit({"a": b"a"}, "sound")
    Visitor("admin").deposit({"a": b"a"}, "maps")
    described = {"file": upload("a", b"a"), "family": "maps", "metadata": upload("d.xml", RECORD)}
    depositor.post(URL, described)
    work()

    assert Package.objects.count() == 6


def test_revision_may_go_back_but_is_not_made_twice(archive):
    depositor, outsider = Visitor("depositor", "maps"), Visitor("depositor", "x", name="outsider")
    package = depositor.deposit({"a": b"1"}).package

    for content in (b"2", b"2", b"1"):
        depositor.post(f"/deposits/?revises={package.id}", {"file": upload("a", content)})
        work()

    assert package.versions.count() == 3
    assert outsider.get(f"/deposits/?revises={package.id}").status_code == 404
    assert outsider.post(URL, {"file": upload("a", b"3"), "revises": package.id}).status_code == 404


def test_receipt_has_the_sha256_of_every_file(archive):
    depositor, files = Visitor("depositor", "maps"), {"100%.txt": b"a", "één": b""}
    deposit, folder = depositor.deposit(files), archive.new_folder()
    for name, content in files.items():
        (folder / name).write_bytes(content)

    listed = json.loads(depositor.get(f"{URL}{deposit.id}/receipt/").getvalue())["files"]
    text = depositor.get(f"/deposits/{deposit.id}/receipt/").getvalue()

    assert {file["path"]: file["sha256"] for file in listed} == {
        name: hashlib.sha256(content).hexdigest() for name, content in files.items()
    }
    checked = subprocess.check_output(["sha256sum", "-c", "--strict"], input=text, cwd=folder)
    assert checked.count(b": OK") == 2


def test_list_is_filtered_and_a_waiting_deposit_has_no_receipt(archive):
    depositor = Visitor("depositor", "maps")
    package = depositor.deposit({"done": b"a"}).package
    waiting = depositor.post(URL, {"file": upload("waiting", b"a")})["Location"]

    def names(**query):
        return [each["name"] for each in depositor.get(URL, query).json()["results"]]

    assert names(state="received") == names(name="WAIT", family="maps") == ["waiting"]
    assert names(package=package.id, since="2000-01-01") == ["done"]
    assert names(until="2000-01-01") == names(depositor="nobody") == []
    assert depositor.get(URL, {"state": "odd"}).status_code == 400
    assert depositor.get(f"{waiting}receipt/").status_code == 409
