"""The commands that can lower protection, and the one that limits what depositors see."""

import pytest

pytestmark = pytest.mark.long

DROP = ("policy", "set", "default", "--copy", "primary:single")


def at_terminal(strongroom, typed, *arguments):
    status, err = strongroom.at_terminal(typed, *arguments)
    return status, "Before: A copy at primary" in err, "Type lower" in err


def test_person_at_a_terminal_is_asked_unless_they_gave_yes(strongroom):
    assert at_terminal(strongroom, b"no\n", *DROP) == (1, True, True)
    assert len(strongroom.json("policy", "show", "default")["copies"]) == 2
    assert at_terminal(strongroom, b"", *DROP, "--yes") == (0, True, False)
    strongroom.run(*DROP, "primary:single")
    assert at_terminal(strongroom, b"lower\n", *DROP) == (0, True, True)


def test_script_is_warned_and_goes_on(strongroom):
    strongroom.run("policy", "add", "near", "--copy", "primary:single")
    assert "After:" in strongroom.run("family", "set", "default", "--policy", "near").stderr
    plan = strongroom.json("plan", "migration", "--site", "remote", "--layout", "stripe:3+1")["id"]
    migrated = strongroom.json("migrate", plan)
    assert (migrated["state"], "any one can be" in migrated["warnings"][0]) == ("done", True)
    assert "1 copy instead of 2" in strongroom.json(*DROP)["warnings"][0]


def test_family_is_open_unless_the_command_is_told_otherwise(strongroom):
    def limited(action, *flags):
        return strongroom.json("family", action, "maps", *flags)["own_deposits_only"]

    assert not limited("add")
    assert limited("set", "--own-deposits-only")
    assert limited("set", "--require", "title")
    added = strongroom.run("user", "add", "scanner", "--role", "depositor", "--family", "maps")
    assert "In maps they will see only their own deposits." in added.stdout
    assert not limited("set", "--no-own-deposits-only")
