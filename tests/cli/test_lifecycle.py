import pytest

pytestmark = pytest.mark.long


def test_a_package_is_revised_held_and_deleted(strongroom, deposit, tmp_path):
    for name in ("asker", "judge"):
        strongroom.run("user", "add", name, "--role", "admin")
    package = strongroom.json("ingest", deposit)["packages"][0]["id"]
    (record := tmp_path / "dc.xml").write_text("<dc><title>Corrected</title></dc>")
    assert strongroom.json("revise", package, "--metadata", record)["version"] == 2
    correct = ("revise", package, "--set", "summary=Of weirs", "--set", "rights=Open")
    correct += ("--set", "summary=Of locks")
    assert "since version 1" in strongroom.json(*correct, "--if-version", "1", status=1)["error"]
    assert strongroom.json(*correct, "--if-version", "2")["title"] == "Corrected"
    assert f"Of weirs\n\n{'':16}Of locks\n" in strongroom.run("show", package).stdout
    hold = strongroom.json("hold", "place", package, "--reason", "Case 1", "--as", "judge")
    request = ("delete", "request", package, "--reason", "Sent in error", "--as", "asker")
    assert "Case 1" in strongroom.json(*request, status=1)["error"]
    strongroom.run("hold", "release", hold["id"][:8], "--as", "judge")
    strongroom.run(*request)
    strongroom.run("delete", "approve", package, "--as", "judge")
    shown = strongroom.run("show", package).stdout
    assert "approved (Sent in error)" in shown
    assert "Of weirs" in shown and "Open" in shown
    assert "as in version 1" in shown


def test_revise_warns_of_the_files_that_it_leaves_out(strongroom, deposit):
    (deposit / "plan.txt").write_text("plan")
    package = strongroom.json("ingest", deposit)["packages"][0]["id"]
    (deposit / "plan.txt").unlink()

    warnings = strongroom.json("revise", package, deposit)["warnings"]

    assert "leaves out 1 file of version 1: plan.txt." in " ".join(warnings)
