from tests.released.surface import offered, recorded


def test_no_command_flag_route_or_option_disappears():
    assert sorted(recorded() - offered()) == []


def test_every_new_one_is_recorded():
    assert sorted(offered() - recorded()) == [], "Run `python -m tests.released.surface`."
