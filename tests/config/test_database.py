import pytest

from preservation.config.database import database_settings
from preservation.config.home import Home
from preservation.errors import WrongUsage


def settings_for(folder, url, mode=0o600):
    home = Home(folder)
    home.database_url_file.write_text(url)
    home.database_url_file.chmod(mode)
    return database_settings(home)


def test_a_url_names_the_database(tmp_path):
    found = settings_for(
        tmp_path,
        "\ufeffpostgresql://me:p%40ss@localhost/tapes?sslmode=require&connect_timeout=5\r\n",
    )

    assert (found["NAME"], found["USER"], found["PASSWORD"]) == ("tapes", "me", "p@ss")
    assert found["OPTIONS"] == {
        "sslmode": "require",
        "connect_timeout": "5",
        "keepalives_idle": "20",
        "tcp_user_timeout": "60000",
    }


def test_a_bad_url_is_refused_without_repeating_it(tmp_path):
    with pytest.raises(WrongUsage, match="must hold a URL") as refusal:
        settings_for(tmp_path, "mysql://me:hush@localhost/tapes")
    assert "hush" not in str(refusal.value)


def test_a_file_that_others_can_read_is_refused(tmp_path):
    with pytest.raises(WrongUsage, match="chmod 600"):
        settings_for(tmp_path, "postgresql:///tapes", mode=0o644)
