"""An hourly year under the tariffs that need binaries or tie the months together."""

from __future__ import annotations

import cellstack as cs
from measure import DATA, E19, OFFICE_HOURLY, show, timed

PEAK, OTHER = {"days": "weekdays", "hours": "12:00-18:00"}, {"hours": "other"}
DEMAND = cs.Row("Demand", "demand", rate=15, unit="$/kW")


def ladder(name: str, window: dict[str, str], *rates: float) -> list[cs.Row]:
    """The last end lies among the office's monthly totals, so the battery can move a month across it."""
    ends = (20_000, 72_000, None)
    return [
        cs.Row(name, "energy", tier=end, rate=rate, unit="$/kWh", **window)
        for end, rate in zip(ends, rates, strict=True)
    ]


def main() -> None:
    load, tariffs = cs.read_load(OFFICE_HOURLY)[0], DATA / "tariffs"
    cases = {
        "E-19, for scale": cs.read_tariff(E19),
        "Ratchet (Ludlow 08, 85%)": cs.read_tariff(tariffs / "ludlow_vt_08_residential_demand.json"),
        "Falling tiers": cs.build_tariff([*ladder("Energy", {}, 0.14, 0.10, 0.06), DEMAND]),
        "Falling tiers, pro rata across time-of-use periods": cs.build_tariff(
            [*ladder("Peak", PEAK, 0.22, 0.17, 0.12), *ladder("Other", OTHER, 0.12, 0.09, 0.07), DEMAND]
        ),
        "kWh-per-kW blocks (Georgia Power PLM-11)": cs.read_tariff(tariffs / "georgia_power_plm11.json"),
    }
    options, plain_seconds = cs.SolveOptions(time_limit_seconds=30, gap_tolerance=0.001), 0.0
    for name, tariff in cases.items():
        seconds, result = timed(lambda t=tariff: cs.minimize_bill(load, t, cs.Storage(40, 80), options=options), 1)
        plain_seconds = plain_seconds or seconds
        show(
            name,
            f"{seconds:5.2f} s, {seconds / plain_seconds:4.1f} times E-19, gap {result.gap:.4%}, saves "
            f"{result.savings:,.2f}",
        )


if __name__ == "__main__":
    main()
