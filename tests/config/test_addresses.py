"""An address is refused wherever a folder is meant. None of these is ever contacted."""

from pathlib import Path

import pytest
from django.urls import reverse

from preservation.catalogue.models import Job, ServerFolder, Site
from preservation.cli.main import _parser
from preservation.config.addresses import is_address
from preservation.config.home import VARIABLE, Home
from preservation.errors import WrongUsage
from preservation.jobs import spool_mount
from preservation.jobs.runner import run_now
from preservation.reports.doctor.run import run_checks
from preservation.storage.backends.virtual import VirtualStock
from preservation.storage.operations import sites
from tests.visitors import Visitor

ADDRESS, SAID = "s3://bucket/aips", "is an address, not a folder"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def failures(archive):
    return {
        check.name: check.detail for check in run_checks(archive.home) if check.status == "failed"
    }


def test_addresses_are_told_from_folders():
    addresses = [
        *(ADDRESS, "S3://b", "s3:/b", " https://host.example/a", "nfs://nas/a", "file:///srv"),
        *("iscsi://nas.example/iqn/1", "git+ssh://a", "nas:/export", "nas:", "me@nas:tapes"),
        *("192.0.2.1:/a", "[2001:db8::1]:/a", "nas:9000/b", r"\\nas\share", "//nas.example/share"),
    ]
    folders = ["a", "/srv/a", "./nas:/a", "Letters: 1920", "out-2030-01-01T10:30", "//usr/a", "~"]
    assert [text for text in addresses + folders if is_address(text)] == addresses


@pytest.mark.parametrize(
    "command",
    [
        "site add cloud --path",
        "site replace remote --path",
        "worker join remote --path",
        "worker reclaim remote --path",
        "restore ID --to",
        "folder add drop",
        "recover --from",
        "ingest",
        "backup restore",
        "init --home",
    ],
)
def test_no_command_takes_an_address(command):
    with pytest.raises(WrongUsage, match=SAID):
        _parser().parse_args([*command.split(), ADDRESS])


def test_a_folder_made_from_an_address_is_read_but_is_no_destination(monkeypatch):
    monkeypatch.setenv(VARIABLE, ADDRESS)
    with pytest.raises(WrongUsage, match=SAID):
        Home.from_environment()
    Path(ADDRESS).mkdir(parents=True)
    assert Home.from_environment().path == Path(ADDRESS).absolute()
    assert _parser().parse_args(["recover", "--from", ADDRESS]).folders == [Path(ADDRESS)]
    with pytest.raises(WrongUsage, match=SAID):
        _parser().parse_args(["site", "add", "cloud", "--path", ADDRESS])


@pytest.mark.parametrize("given", [ADDRESS, "nas:/export", "//nas.example/share", f"/{ADDRESS}"])
def test_no_page_or_route_gives_a_site_an_address(archive, given):
    admin, jobs = Visitor("admin"), Job.objects.count()
    answer = admin.post("/api/v1/sites/", {"name": "cloud", "path": given}, "application/json")
    assert answer.status_code == 400 and SAID in answer.text
    form = {"name": "cloud", "folder": given, "cartridges": 1}
    assert SAID in admin.post(reverse("site-add"), form, follow=True).text
    with pytest.raises(WrongUsage, match=SAID):
        sites.add_site("cloud", VirtualStock(1), Path(given))
    assert (Job.objects.count(), Site.objects.count()) == (jobs, 2)


def test_an_address_is_no_server_folder(archive):
    given = {"name": "drop", "path": ADDRESS}
    answer = Visitor("admin").post(reverse("api:folders"), given, "application/json")
    assert SAID in answer.text and not ServerFolder.objects.exists()


def test_a_site_that_was_given_an_address_works_on_and_fails_the_doctor(archive):
    package, remote = archive.preserve({"a": b"a"}), Site.objects.get(name="remote")
    place = Path(ADDRESS).absolute()
    place.parent.mkdir(parents=True)
    (archive.home.path / remote.library["path"]).rename(place)
    Site.objects.filter(pk=remote.pk).update(library=remote.library | {"path": str(place)})
    assert archive.restored(package, site="remote") == {"a": b"a"}
    assert [*failures(archive)] == ["remote folder"]
    assert f"only in the local folder {place}" in failures(archive)["remote folder"]


@pytest.mark.parametrize("section", ["spool", "backup"])
def test_no_archive_is_founded_with_an_address_in_its_options(tmp_path, section):
    Home(tmp_path).options_file.write_text(f'[{section}]\npath = "{ADDRESS}"')
    with pytest.raises(WrongUsage, match=SAID):
        Home(tmp_path).prepare()


def test_an_address_in_the_options_never_becomes_a_folder(archive):
    archive.configure(f'[spool]\npath = "{ADDRESS}"\n[backup]\npath = "nas:/backups"')
    assert SAID in spool_mount.why_offline()
    for action in (spool_mount.label, lambda: run_now("backup")):
        with pytest.raises(WrongUsage, match=SAID):
            action()
    assert {"spool path", "backup path"} <= failures(archive).keys()
    assert list(archive.home.path.glob("*:")) == []


def test_folders_that_options_made_from_addresses_stay_in_use_and_fail_the_doctor(archive):
    for folder in (ADDRESS, "nas:/backups"):
        (archive.home.path / folder).mkdir(parents=True)
    archive.configure(f'[spool]\npath = "{ADDRESS}"\n[backup]\npath = "nas:/backups"')
    assert archive.restored(archive.deposit({"a": b"a"})) == {"a": b"a"}
    assert Path(run_now("backup")["path"]).exists()
    assert [*failures(archive)] == ["spool path", "backup path"]
