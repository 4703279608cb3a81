import pytest


@pytest.mark.long
def test_a_webhook_for_a_family_is_listed_and_is_sent_no_alert(strongroom, deposit, new_receiver):
    host = new_receiver().host
    with (strongroom.home / "strongroom.toml").open("a") as options:
        options.write(f'\n[alerts]\nwebhook_hosts = ["{host}"]\nspare_sets = 99\n')
    strongroom.json("ingest", deposit, "--family", "maps")
    strongroom.json("webhook", "add", f"http://{host}/", "--family", "maps")
    assert strongroom.json("alerts")["alerts"][0]["links"]

    (webhook,) = strongroom.json("webhook", "list")["webhooks"]
    assert (webhook["family"], webhook["waiting"], webhook["sent"]) == ("maps", 0, 0)
