import pytest

from tests.alerts.conftest import new_receiver  # noqa: F401


@pytest.mark.long
def test_a_familys_webhook_is_sent_no_alert(strongroom, deposit, new_receiver):  # noqa: F811
    host = new_receiver().host
    strongroom.configure(f'[alerts]\nwebhook_hosts = ["{host}"]\nspare_sets = 99')
    strongroom.json("ingest", deposit, "--family", "maps")
    strongroom.json("webhook", "add", f"http://{host}/", "--family", "maps")
    assert strongroom.json("alerts")["alerts"][0]["links"]

    (webhook,) = strongroom.json("webhook", "list")["webhooks"]
    assert (webhook["family"], webhook["waiting"], webhook["sent"]) == ("maps", 0, 0)
    assert "None" not in strongroom.run("webhook", "list").stdout
