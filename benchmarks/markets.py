"""Stacked services and a shrinking horizon on an hourly year, and the PJM years beside Vejdan's findings."""

from __future__ import annotations

import cellstack as cs
from measure import DATA, show, timed

BATTERY = cs.Storage(1000, 2000)


def times() -> None:
    """The two reserves have no real prices here, so they get a share of regulation's."""
    caiso = cs.read_prices(DATA / "plain" / "caiso_2015_energy_regulation.csv")[0]
    up = caiso.products["regulation_up"]
    four = cs.Prices(caiso.timeline, caiso.products | {"spinning_reserve": 0.8 * up, "non_spinning_reserve": 0.3 * up})
    pjm = cs.read_prices(DATA / "prices" / "pjm_pepco_2017.csv")[0]
    plain, _ = timed(lambda: cs.maximize_revenue(pjm, BATTERY))
    show("Arbitrage", f"{plain:5.2f} s")
    for name, prices, strategy in (("Four services", four, "perfect"), ("Shrinking horizon", pjm, "shrinking_horizon")):
        seconds, _ = timed(lambda p=prices, s=strategy: cs.maximize_revenue(p, BATTERY, trading=cs.Trading(s)))
        show(name, f"{seconds:5.2f} s, {seconds / plain:4.1f} times arbitrage")


def findings() -> None:
    for path in sorted((DATA / "prices").glob("pjm_pepco_*.csv")):
        both, revenues = cs.read_prices(path)[0], []
        for name in ("energy", "energy_real_time"):
            prices = cs.Prices(both.timeline, {"energy": both.products[name]})
            result = cs.maximize_revenue(prices, BATTERY, trading=cs.Trading("backcast"))
            fits = cs.screen_nodes({name: prices}, BATTERY).fits
            best = [max(fit.r_squared for fit in fits if fit.season == season) for season in ("winter", "summer")]
            revenues.append(result.perfect_revenue)
            show(
                f"{path.stem}, {name}",
                f"back-cast keeps {result.share_of_perfect:.0%}, R2 {best[0]:.2f} and {best[1]:.2f}",
            )
        show(f"{path.stem}, real-time over day-ahead", f"{revenues[1] / revenues[0]:.2f}")


if __name__ == "__main__":
    times()
    findings()
