import pytest

from preservation.errors import WrongUsage
from preservation.forecast.scheme_costs import efficiency
from preservation.parity.scheme import Scheme


@pytest.mark.parametrize(
    ("size", "scheme", "printed"),
    [
        (160, "1+0", "151.14 1.06 0.76%"),
        (160, "4+1", "751.43 0.21 0.15%"),
        (160, "8+2", "1501.43 0.11 0.08%"),
        (16000, "1+0", "264.29 60.54 43.24%"),
        (16000, "4+1", "892.86 17.92 12.80%"),
        (16000, "8+2", "1642.86 9.74 6.96%"),
    ],
)
def test_table_1_is_reproduced_to_its_printed_digits(size, scheme, printed):
    found = efficiency(size, Scheme.parse(scheme))
    assert f"{found.tape_seconds:.2f} {found.effective_rate:.2f} {found.efficiency:.2%}" == printed


def test_without_overhead_only_parity_is_waste():
    found = efficiency(4000, Scheme(4, 1), overhead=0, rate=400)
    assert (found.tape_seconds, found.efficiency) == (12.5, 0.8)


@pytest.mark.parametrize("figure", [-1, float("nan"), float("inf")])
@pytest.mark.parametrize("name", ["size_mb", "overhead", "rate"])
def test_impossible_figure_is_refused_by_name(name, figure):
    with pytest.raises(WrongUsage, match=name.removesuffix("_mb")):
        efficiency(scheme=Scheme(1, 0), **{"size_mb": 1, name: figure})
