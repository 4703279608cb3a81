"""The grouping page, which charts each formation's parity on disk and mounts for a rebuild."""

from preservation.forecast.grouping import GroupingForecast, MeanAndPeak
from preservation.planning.what_ifs.grouping import GROUPING
from preservation.web import charts
from preservation.web.planning.what_ifs import Context, SimulationPage, table_context

_ByFormation = dict[str, MeanAndPeak | None]


def _context(found: GroupingForecast) -> Context:
    parity: _ByFormation = {each.formation: each.parity_space for each in found.outcomes}
    mounts: _ByFormation = {each.formation: each.rebuild_mounts for each in found.outcomes}
    drawn = [_chart("Parity on disk, in cartridges' worth", parity)]
    if any(mounts.values()):
        drawn.append(_chart("Mounts to rebuild a cartridge", mounts))
    best = {"least_parity": _least(parity), "fewest_mounts": _least(mounts)}
    return table_context(GROUPING.table(found, {})) | best | {"charts": drawn}


def _least(figures: _ByFormation) -> Context | None:
    """Return the lowest mean, and every formation that has it."""
    means = {name: figure.mean for name, figure in figures.items() if figure}
    if not means:
        return None
    least = min(means.values())
    return {"mean": least, "formations": [name for name in means if means[name] == least]}


def _chart(title: str, figures: _ByFormation) -> charts.Chart:
    series = {
        "Mean": [each.mean if each else None for each in figures.values()],
        "Peak": [each.peak if each else None for each in figures.values()],
    }
    return charts.bars(title, [*map(str, figures)], series, "{:,.1f}".format)


PAGE = SimulationPage(GROUPING, _context)
