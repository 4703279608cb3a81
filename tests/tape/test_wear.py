from dataclasses import replace
from math import log
from statistics import fmean, median, pvariance

import pytest

from preservation.tape import alerts
from preservation.tape.virtual.wear import SimulatedStock, WearModel, profiles


def read_whole(model, serial="D", barcode="A", **use):
    size = round(model.profile.gigabytes * 10**9)
    return model.mount(serial, barcode, model.streaming(read=size, **use))


def cared_for(model, mounts, **names):
    reports = []
    for _ in range(mounts):
        reports.append(read_whole(model, **names))
        if reports[-1].alerts & alerts.WANTS_CLEANING:
            model.clean(names.get("serial", "D"))
    return reports


def test_seed_decides_the_history():
    first, again, other = (cared_for(WearModel(SimulatedStock(seed)), 20) for seed in (1, 1, 2))
    assert first == again != other


def test_whole_cartridge_takes_its_wraps_and_hours():
    report = read_whole(WearModel())
    assert (report.passes, report.motion_seconds) == pytest.approx((280, 12.5 * 3600))


@pytest.mark.parametrize("profile", profiles())
def test_young_stock_in_clean_drives_has_no_hard_error(profile):
    model = WearModel(SimulatedStock(profile=profile))
    reports = [each for n in range(20) for each in cared_for(model, 20, barcode=f"A{n}")]
    assert not any(report.hard_errors for report in reports)
    assert sum(report.retries for report in reports)


def test_soft_errors_depend_on_the_drive_more_than_on_all_else():
    model = WearModel()
    soft = [
        [log(read_whole(model, f"D{drive}", f"A{tape}").soft_errors) for tape in range(12)]
        for drive in range(12)
    ]
    between_drives, within_a_drive = pvariance(map(fmean, soft)), fmean(map(pvariance, soft))
    assert between_drives > within_a_drive > 0


@pytest.mark.parametrize("seed", range(5))
def test_retries_rise_before_the_first_hard_error(seed):
    reports = cared_for(WearModel(SimulatedStock(seed)), 300)
    first = next(n for n, report in enumerate(reports) if report.hard_errors)
    retries = [report.retries for report in reports]
    assert median(retries[first - 15 : first - 5]) > 5 * median(retries[:10])


def test_most_hard_errors_leave_no_scar_but_a_scar_is_met_again():
    model = WearModel(SimulatedStock(worn={"A": 1.5}))
    hard = sum(report.hard_errors for report in cared_for(model, 5))
    scars = len(model.tapes["A"].scars)
    assert 0 < scars < hard / 10
    model.stock.worn.clear()
    assert read_whole(model).hard_errors == scars


def test_drive_asks_for_cleaning_and_fails_if_it_gets_none():
    model = WearModel(SimulatedStock(profile="8mm"))
    reports = [read_whole(model) for _ in range(60)]
    asked = next(n for n, report in enumerate(reports, 1) if report.alerts)
    assert asked == 11  # the mount in which the 30th hour ends
    assert not any(report.hard_errors for report in reports[:30])
    assert reports[-1].hard_errors and alerts.CLEAN_NOW in reports[-1].alerts
    model.clean("D")
    assert not read_whole(model).alerts


def test_stopping_and_starting_wears_more_than_streaming():
    streamed, stopped = WearModel(), WearModel()
    read_whole(streamed)
    read_whole(stopped, underruns=20_000)
    assert stopped.wear("A") > 3 * streamed.wear("A")


def test_bad_drive_fails_on_a_cartridge_that_another_reads():
    model = WearModel(SimulatedStock(bad_drives=["BAD"]))
    bad, good = read_whole(model, "BAD"), read_whole(model)
    assert bad.hard_errors > good.hard_errors == 0
    assert bad.retries > 5 * good.retries


@pytest.mark.parametrize(("lot", "failing"), [("bad", 3), ("good", 0)])
def test_bad_lot_spoils_the_mounts_just_after_a_cleaning(lot, failing):
    model = WearModel(SimulatedStock(bad_lots=["bad"]))
    model.clean("D", lot)
    failed = [bool(read_whole(model).hard_errors) for _ in range(6)]
    assert failed == [True] * failing + [False] * (6 - failing)


def test_bad_batch_decays_on_the_shelf():
    stock = SimulatedStock(batches={"A": "cheap"}, bad_batches={"cheap": 10})
    bad, usual = WearModel(stock), WearModel(replace(stock, bad_batches={}))
    bad.years = usual.years = 6
    assert read_whole(bad).hard_errors > read_whole(usual).hard_errors == 0
