from datetime import timedelta

import pytest
from django.utils import timezone

from preservation.catalogue.models import Cartridge, CartridgeSet, Family, Inventory, Site
from preservation.errors import WrongUsage
from preservation.forecast.capacity import parse_rate
from preservation.planning.capacity.outlook import forecast
from preservation.storage.ledger.blank_stock import blanks_at
from preservation.storage.writing.sets import fill_positions
from preservation.tape.virtual.cartridge import early_warning
from preservation.units import GIB, MIB
from tests.archives import noise
from tests.services import set_schedule
from tests.visitors import Visitor

CARTRIDGE = early_warning(GIB)  # what one of a gibibyte takes


def backdate(package, days):
    package.versions.update(created_at=timezone.now() - timedelta(days=days))
    return package.versions.get().size


@pytest.mark.long
@pytest.mark.parametrize(
    "choices",
    [
        {"layout": "stripe"},
        {"layout": "vertical"},
        {"layout": "auto", "threshold": MIB},
    ],
    ids=lambda choices: "-".join(map(str, choices.values())),
)
def test_flush_takes_the_blanks_that_were_forecast(new_archive, choices):
    archive = new_archive(scheme="2+1", cartridge_size=6 * MIB, **choices)
    sites = Site.objects.all()

    for seed, sizes in enumerate(([50_000, 50_000], [3_600_000] * 4)):
        for number, size in enumerate(sizes):
            archive.deposit({"a.bin": noise(size, f"{seed} {number}")}, family="maps")
        left = [site.blanks - site.demand.taken_by(0) for site in forecast().sites]

        archive.flush()

        assert [blanks_at(site).count() for site in sites] == left
    assert left[0] == 24 - 3


@pytest.mark.long
@pytest.mark.parametrize(
    "choices",
    [
        {"layout": "stripe"},
        {"layout": "parallel"},
        {"layout": "vertical"},
        {"layout": "vertical", "formation": "multi-family"},
        {"layout": "vertical", "formation": "immediate"},
    ],
    ids=lambda choices: "-".join(choices.values()),
)
def test_daily_flushes_take_blanks_at_most_a_day_early_or_two_late(new_archive, choices):
    small_blocks = '[tape]\nblock_size = "16K"'  # or padding would be a tenth of these cartridges
    archive = new_archive(scheme="2+1", cartridge_size=2 * MIB, options=small_blocks, **choices)
    families = ["maps", "sound" if "formation" in choices else "maps"]

    def flush_a_deposit(day):
        package = archive.deposit({"a.bin": noise(600_000, day)}, family=families[day % 2])
        archive.flush()
        return package.versions.get().size

    outlook = forecast(max(map(flush_a_deposit, (-1, 0))))
    for day in range(1, 8):
        flush_a_deposit(day)
        for each in outlook.sites:
            taken = each.blanks - blanks_at(each.site).count()
            assert each.demand.taken_by(max(0, day - 2)) <= taken, day
            assert taken <= each.demand.taken_by(day + 1), day


@pytest.mark.long
def test_parity_of_groups_that_close_half_full_is_allowed_for(new_archive):
    choices = {"layout": "vertical", "formation": "immediate", "cartridge_size": 4 * MIB}
    archive = new_archive(scheme="2+1", **choices)
    rate = early_warning(4 * MIB)
    assert forecast(rate).sites[1].demand.taken_by(100) == 100 + 51

    archive.preserve({"a.bin": noise(3_000_000)})

    assert forecast(rate).sites[1].demand.taken_by(100) > 100 + 75


@pytest.mark.long
def test_growth_is_that_of_the_window_and_is_shared_as_deposits_were(new_archive):
    archive = new_archive(cartridge_size=GIB)
    old = backdate(archive.deposit({"a.bin": noise(90_000)}, family="maps"), days=400)
    new = backdate(archive.deposit({"b.bin": noise(30_000)}, family="sound"), days=10)
    archive.flush()

    assert forecast().growth.rate == pytest.approx(new / 365)
    assert forecast(window=1000).growth.rate == pytest.approx((old + new) / 400, rel=1e-3)
    assert "No growth is on record" in forecast(window=5).basis
    # Only sound grows: the rest of its set, and then the two sets that 12 blanks make.
    assert forecast(CARTRIDGE).sites[1].days_of_blanks == 12
    assert forecast(CARTRIDGE).sites[0].days_of_blanks == 23


def test_what_waits_in_the_spool_is_counted(new_archive):
    archive = new_archive(cartridges=8)
    archive.deposit({"a.txt": b"a"}, family="maps")
    archive.deposit({"b.txt": b"b"}, family="sound")

    primary, remote = forecast(0).sites

    assert (primary.days_of_blanks, primary.needed_in_a_year) == (None, 2)
    assert (remote.days_of_blanks, remote.to_buy) == (0, 4)
    assert "too few blanks for what already waits" in remote.sentence


def test_slots_count_only_the_blanks_that_are_in_them(new_archive):
    new_archive(cartridges=10, cartridge_size=GIB)
    primary = Site.objects.get(name="primary")
    first, second, third = blanks_at(primary)[:3]
    Cartridge.objects.filter(pk=first.pk).update(shelf="Vault")
    Cartridge.objects.filter(pk=second.pk).update(suspect=True)
    Cartridge.objects.filter(pk=third.pk).update(state="retired")
    Inventory.objects.filter(site=primary).update(free_slots=5)
    Inventory.objects.exclude(site=primary).update(slots=0, free_slots=0)  # a standalone drive

    changer, standalone = forecast(CARTRIDGE).sites

    assert (changer.days_of_blanks, changer.days_of_slots) == (8 + 1, 7 + 5 + 1)
    assert "1 retired cartridge could go to a shelf" in changer.sentence
    assert (standalone.free_slots, standalone.days_of_slots) == (None, None)


def test_rates_are_read_as_people_write_them():
    assert parse_rate(" 1.5 GiB / Day") == 1.5 * GIB
    assert parse_rate("12G/year") == pytest.approx(parse_rate("1G/month"))
    for text in ("5G", "-1G/day", "G/day", "1G/hour", f"{'9' * 400}T/day"):
        with pytest.raises(WrongUsage):
            parse_rate(text)


def test_page_and_route_give_the_date_and_refuse_bad_questions(new_archive):
    new_archive(cartridge_size=GIB)
    auditor = Visitor("auditor")

    _, remote = auditor.get("/api/v1/planning/capacity/?rate=1G/day").json()["sites"]

    assert (remote["days_of_blanks"], remote["needed_in_a_year"]) == (16, 92 * 6)
    assert f"in 16 days, on {remote['out_of_blanks_on']}" in remote["sentence"]
    assert remote["sentence"] in auditor.get("/planning/capacity/?rate=1G/day").text
    assert "No growth is on record" in auditor.get("/planning/capacity/").text
    for query in ("rate=fast", "window=0", f"window={10**30}"):
        for route in ("/planning/capacity/", "/api/v1/planning/capacity/"):
            assert auditor.get(f"{route}?{query}").status_code == 400


def test_room_in_every_open_set_of_a_family_is_counted(new_archive):
    archive = new_archive(scheme="1+1", cartridge_size=MIB)
    archive.preserve({"a.bin": noise(50_000)})
    first = CartridgeSet.objects.get(target__site__name="primary")
    second = first.family.sets.create(target=first.target, layout=first.layout)
    fill_positions(second, range(1), first.family)
    archive.deposit({"b.bin": noise(MIB)})
    assert forecast().sites[0].demand.taken_by(0) == 0


@pytest.mark.long
def test_page_and_route_say_which_drives_and_audit_hours_a_growth_needs(new_archive):
    new_archive(scheme="8+2")
    auditor = Visitor("auditor")

    primary, remote = auditor.get("/api/v1/planning/capacity/?rate=10PB/year").json()["sites"]

    assert [(site["drives"], site["drives_needed"]) for site in (primary, remote)] == [
        (10, 5),
        (10, 20),
    ]
    assert (primary["audit_hours"], round(primary["audit_hours_needed"])) == (24, 48)
    assert "needs 20 drives, and has 10" in remote["drive_sentence"]
    assert "need 161 drive hours a day, and have 24" in remote["drive_sentence"]
    assert remote["drive_sentence"] in auditor.get("/planning/capacity/?rate=10PB/year").text


@pytest.mark.long
def test_audit_hours_follow_what_is_held_and_each_family_s_interval(archive):
    archive.preserve({"a.bin": noise(MIB)}, family="maps")
    site = Site.objects.get(name="primary")
    set_schedule(site, Family.objects.get(name="maps"), interval=timedelta(days=10))
    on_tape = sum(path.stat().st_size for path in archive.cartridge("P00001L9").glob("0*"))

    primary = forecast(rate=0).result().sites[0]

    assert primary.audit_hours_needed == pytest.approx(on_tape / 400e6 / 3600 / 8, rel=0.01)
    assert "enough" in primary.drive_sentence


def test_options_that_keep_work_from_the_drives_are_named(new_archive):
    new_archive(options="[audit]\ndrives = 2\n[tape]\nwrite_drives = 1")
    sentence = forecast(rate=parse_rate("10PB/year")).result().sites[0].drive_sentence
    assert "raise tape.write_drives to 2 or more." in sentence
    assert "raise audit.drives to 3 or more." in sentence
