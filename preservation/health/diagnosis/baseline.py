"""How many retries are usual for each mount, learnt from the archive's own record."""

from collections.abc import Mapping
from statistics import NormalDist, median_low

import numpy as np

from preservation.health.diagnosis.ledger import NONE, Figures, Ledger, Mask, Rows, rows_by

LEAST_BYTES = 10**8  # in a smaller mount, loading counts for more than the tape does
FEWEST_MOUNTS = 3  # to learn anything from
LEAST_USUAL = 0.25  # retries in a mount, so that a spotless record makes no few seem many
DRIVES_DIFFER = 2  # sound drives do by this factor, and a bad one is excused no more
MOST_LEEWAY = 2
_ALLOWED_SCATTER = 0.35  # the deviation of a rate's logarithm, which the thresholds allow for
_WELL_COUNTED = 5  # usual retries
_FEWEST_STEPS = 20
_SOUND_SHARE = 0.2  # of all bytes, at least, were moved by a sound drive on a sound tape
_FIRST_MOUNTS = 100
_SPREAD = 3  # a mount with more than so many times the rate is left out of it
_SURELY_SOME = 20  # a drive that reports no retries where so many are usual does not count them


def usual_retries(ledger: Ledger, media: Mapping[str, str]) -> Figures:
    """0 where nothing can be said: the mount was tiny, or has no peers, or no counters."""
    names = [media.get(barcode, "") for barcode in ledger.barcodes]
    kinds, medium = np.unique(np.array(names, dtype=str), return_inverse=True)
    # Drives retry writes far more or far less than reads, so each is compared with its like.
    is_writing = ledger.read < 0.75 * ledger.moved
    groups = np.where(is_large(ledger), 2 * medium[ledger.cartridge] + is_writing, NONE)
    usual = np.zeros(len(ledger))
    for peers in rows_by(groups, 2 * len(kinds)):
        for rows, rate in _rates_by_drive(ledger, peers):
            usual[rows] = np.maximum(rate * ledger.moved[rows], LEAST_USUAL)
    return usual


def leeway(ledger: Ledger, usual: Figures) -> float:
    """By how much to raise every threshold, where retries scatter widely from mount to mount.

    The scatter is taken between one cartridge's successive mounts in one drive, and from the
    smaller steps alone, so that faults do not pass for noise.
    """
    rows = np.flatnonzero(usual >= _WELL_COUNTED)
    pairings = ledger.cartridge[rows] * (len(ledger.serials) + 1) + ledger.drive[rows]
    order = np.argsort(pairings, kind="stable")
    levels = np.log((ledger.retries[rows] + 1) / usual[rows])
    steps = np.abs(np.diff(levels[order]))[np.diff(pairings[order]) == 0]
    if len(steps) < _FEWEST_STEPS:
        return 1
    scatter = np.quantile(steps, 1 / 3) / (np.sqrt(2) * NormalDist().inv_cdf(2 / 3))
    return float(np.clip(np.exp(2 * (scatter - _ALLOWED_SCATTER)), 1, MOST_LEEWAY))


def is_large(ledger: Ledger) -> Mask:
    return ledger.moved >= LEAST_BYTES


def _rates_by_drive(ledger: Ledger, peers: Rows) -> list[tuple[Rows, float]]:
    drives = [peers[places] for places in rows_by(ledger.drive[peers] + 1, len(ledger.serials) + 1)]
    drives = [rows for rows in drives if ledger.retries[rows].any() or ledger.soft[rows].any()]
    if sum(map(len, drives)) < FEWEST_MOUNTS:
        return []
    retrying = [rows for rows in drives if ledger.retries[rows].any()] or drives
    seasoned = [rows for rows in retrying if len(rows) >= FEWEST_MOUNTS]
    common = median_low(_sound_rate(ledger, rows) for rows in seasoned or [np.concat(drives)])
    rates = []
    for rows in drives:
        if ledger.retries[rows].any() or common * ledger.moved[rows].sum() < _SURELY_SOME:
            own = _sound_rate(ledger, rows) if len(rows) >= FEWEST_MOUNTS else common
            rates.append((rows, min(max(own, common), common * DRIVES_DIFFER)))
    return rates


def _sound_rate(ledger: Ledger, rows: Rows) -> float:
    """The first mounts are remembered, or else a long decline would become the usual."""
    return min(_better_rate(ledger, rows), _better_rate(ledger, rows[:_FIRST_MOUNTS]))


def _better_rate(ledger: Ledger, rows: Rows) -> float:
    """Retries a byte in the better mounts, so that most of a record may be of worn stock."""
    retries, moved = ledger.retries[rows], ledger.moved[rows]
    rates = (retries + 1) / moved
    low = np.quantile(rates, _SOUND_SHARE, weights=moved, method="inverted_cdf")
    sound = retries <= _SPREAD * low * moved + 1
    return float((retries[sound].sum() + 1) / moved[sound].sum())
