import pytest

from tests.archives import flip


@pytest.mark.long
def test_bag_that_rotted_in_the_spool_fails_no_later_ingest(strongroom, deposit):
    (rotted,) = strongroom.json("ingest", deposit)["packages"]
    flip(strongroom.home / "spool" / "packages" / f"{rotted['id']}.v1.tar")

    done = strongroom.run("ingest", deposit / "letter.txt", "--flush")

    assert "preserved" in done.stdout
    assert rotted["id"] in done.stderr and "lost" in done.stderr
    assert strongroom.json("flush", status=1)["lost"][0]["package"] == rotted["id"]
