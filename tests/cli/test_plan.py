import pytest

from tests.cli.shell import Shell


def test_plans_need_no_archive(tmp_path):
    shell = Shell(tmp_path / "nowhere")
    found = shell.json("plan", "efficiency", "--size-mb", 16000, "--scheme", "8+2")
    figures = [found[key] for key in ("tape_seconds", "effective_rate", "efficiency")]
    assert figures == pytest.approx([1642.86, 9.74, 0.0696], rel=0.001)
    assert "141 s" in found["note"]
    assert "62.5%" in shell.run("plan", "cartridges", "--scheme", "4+1").stdout
    assert "50.0" in shell.run("plan", "syncs", "--syncs", 1000).stdout
    printed = shell.run("plan", "layouts", "--workload", "small", "--requests", 20).stdout
    assert "stripe (RAIT)" in printed
    assert "Recommended: " in printed
    assert not shell.home.exists()
