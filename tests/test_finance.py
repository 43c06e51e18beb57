import pytest

import cellstack as cs
from cellstack.finance.annual import annualise
from cellstack.finance.cash_flow import project_cash_flow
from support import demand, energy, load_of, lossless, tariff_of

approx = pytest.approx


def flow(annual_benefit, **finance):
    """A battery that costs 1,000."""
    defaults = {
        "cost_fixed": 100,
        "cost_per_kw": 10,
        "cost_per_kwh": 40,
        "life_years": 3,
        "discount_rate": 0.1,
        "inflation_rate": 0,
    }
    return project_cash_flow(cs.Finance(**defaults | finance), cs.Storage(10, 20), annual_benefit)


def test_level_cash_flow():
    found = flow(500)
    assert found.npv == approx(-1000 + 500 / 1.1 + 500 / 1.21 + 500 / 1.331)
    assert found.payback_years == approx(2)
    assert found.discounted_payback_years == approx(2 + (1000 - 500 / 1.1 - 500 / 1.21) / (500 / 1.331))
    assert sum(500 / (1 + found.irr) ** year for year in (1, 2, 3)) == approx(1000)


def test_inflation_starts_in_the_second_year_and_covers_operating_cost():
    assert flow(500, inflation_rate=0.1, operating_cost_per_kw=10).flows == approx([-1000, 400, 440, 484])


def test_a_project_that_never_pays_back():
    slow, losing = flow(300), flow(0, operating_cost_per_kw=1)
    assert (slow.payback_years, slow.discounted_payback_years) == (None, None)
    assert slow.irr < 0
    assert (losing.irr, losing.payback_years) == (None, None)


@pytest.mark.parametrize(
    ("hours", "factor"), [(8760, 1), (8761, 1), (8784, 1), (17_544, 0.5), (73 * 24, 5), (500 * 24, 0.73)]
)
def test_annual_factor(hours, factor):
    assert annualise(cs.Timeline.even("2023-01-01", 60, hours)).factor == approx(factor)


def test_a_week_of_demand_savings_counts_twelve_times_not_fifty_two():
    load = load_of(([50] * 12 + [100] + [50] * 11) * 7)
    result = cs.minimize_bill(load, tariff_of(energy(0.1), demand(10)), lossless(20, 40))
    assert result.savings * result.annualised.factor == approx(12 * 20 * 10)
    assert "demand charges count 12/1 times" in result.annualised.method
