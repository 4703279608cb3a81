"""The commands that put a catalogue in PostgreSQL, and what every command says when it is amiss."""

import shutil
from contextlib import closing

import pytest

from tests.catalogues import about_sqlite, connect, name_database, run_sql, url_in
from tests.cli.shell import SMALL, Shell, contents


@pytest.fixture
def hosted(postgresql, homeless):
    homeless.run("init", *SMALL, "--database", "-", given=f"{postgresql.new_database()}\n")
    return homeless


def ids(strongroom):
    return [package["id"] for package in strongroom.json("list")["packages"]]


def test_a_second_host_must_ask_to_join_and_hosts_migrate_once(hosted, deposit, tmp_path):
    package, url, other = hosted.preserve(deposit), url_in(hosted.home), Shell(tmp_path / "other")
    assert "--join" in other.json("init", "--database", url, status=1)["error"]
    assert not url_in(other.home)
    other.run("init", "--database", url, "--join")

    of_sessions = "FROM django_migrations WHERE app = 'sessions'"
    run_sql(hosted.home, "DROP TABLE django_session", f"DELETE {of_sessions}")
    for process in [host.start("list") for host in (hosted, other)]:
        assert process.communicate()[1] == ""
    assert run_sql(hosted.home, f"SELECT count(*) {of_sessions}") == [(1,)]
    assert ids(other) == [package]
    assert not list(tmp_path.glob("*/catalogue.sqlite3"))


def test_a_wrong_database_is_named_without_its_password_and_left(hosted, postgresql, tmp_path):
    def refusal(url, status):
        name_database(hosted.home, url.replace("strongroom@", "strongroom:hush@"))
        error = hosted.json("list", status=status)["error"]
        assert "hush" not in error
        return error

    strangers = postgresql.new_database()
    assert "no archive in the PostgreSQL database" in refusal(strangers, 2)
    assert run_sql(hosted.home, "SELECT 1 FROM pg_tables WHERE schemaname = 'public'") == []
    Shell(tmp_path / "stranger").run("init", *SMALL, "--database", strangers)
    assert "holds another archive" in refusal(strangers, 1)
    postgresql.stop("fast")
    try:
        assert "cannot be reached" in refusal(strangers, 3)
    finally:
        postgresql.start()


def test_a_backup_restores_to_either_kind_of_database(hosted, postgresql, deposit, tmp_path):
    package = hosted.preserve(deposit)
    backup = hosted.json("backup", "now")["path"]
    with closing(connect(hosted.home)):
        assert "in use" in hosted.json("backup", "restore", backup, "--replace", status=1)["error"]

    for name, where in [("sqlite", []), ("server", ["--database", postgresql.new_database()])]:
        anew = Shell(tmp_path / name)
        anew.run("backup", "restore", backup, *where)
        shutil.copytree(hosted.home / "libraries", anew.home / "libraries")
        anew.run("restore", package, "--to", anew.home / "out")
        assert (anew.home / "catalogue.sqlite3").exists() == (name == "sqlite")


@about_sqlite("A move starts from a SQLite file.")
def test_an_archive_moves_to_an_empty_database_only(strongroom, postgresql, deposit, tmp_path):
    package, taken = strongroom.preserve(deposit), postgresql.new_database()
    Shell(tmp_path / "stranger").run("init", *SMALL, "--database", taken)
    assert "catalogue move" in strongroom.json("init", "--database", taken, status=1)["error"]
    assert "already" in strongroom.json("catalogue", "move", "--database", taken, status=1)["error"]

    strongroom.run("catalogue", "move", "--database", postgresql.new_database())

    assert not (strongroom.home / "catalogue.sqlite3").exists()
    assert ids(strongroom) == [package]


def test_a_catalogue_is_recovered_into_postgresql(strongroom, postgresql, deposit, tmp_path):
    package, anew = strongroom.preserve(deposit), Shell(tmp_path / "anew")
    library = strongroom.home / "libraries" / "remote"
    anew.run("recover", "--from", library, "--database", postgresql.new_database())
    assert not (anew.home / "catalogue.sqlite3").exists()
    anew.run("restore", package, "--to", "out")
    assert contents(tmp_path / "out" / package / "data" / "objects") == contents(deposit)
