"""The bill and market studies on a real year, alone and from workbook to workbook."""

from __future__ import annotations

import tempfile
from pathlib import Path

import cellstack as cs
from measure import DATA, E19, OFFICE_15_MINUTES, OFFICE_HOURLY, run_process, show, timed


def main() -> None:
    tariff, battery = cs.read_tariff(E19), cs.Storage(40, 80)
    hourly, fine = cs.read_load(OFFICE_HOURLY)[0], cs.read_load(OFFICE_15_MINUTES)[0]
    prices = cs.read_prices(DATA / "prices" / "pjm_pepco_2017.csv")[0]
    hourly_seconds, _ = timed(lambda: cs.minimize_bill(hourly, tariff, battery))
    fine_seconds, _ = timed(lambda: cs.minimize_bill(fine, tariff, battery))
    market_seconds, _ = timed(lambda: cs.maximize_revenue(prices, cs.Storage(1000, 2000)))
    show("Bill, hourly year", f"{hourly_seconds:.2f} s")
    show("Bill, 15-minute year", f"{fine_seconds:.2f} s, {fine_seconds / hourly_seconds:.1f} times the hourly")
    show("Arbitrage, hourly year", f"{market_seconds:.2f} s")

    with tempfile.TemporaryDirectory() as folder:
        book, bill = Path(folder) / "site.xlsx", ("-m", "cellstack", "bill")
        size = ("--set", "power_kw=40", "--set", "energy_kwh=80")
        run_process(*bill, "--load", OFFICE_15_MINUTES, "--tariff", E19, *size, "--out", book)
        seconds, megabytes, output = run_process(*bill, book, "--out", book.with_stem("results"))
    stages = " ".join(line for line in output.splitlines() if line.endswith("..."))
    ratio = f"{seconds / fine_seconds:.1f} times its solve"
    show("15-minute workbook with old results to saved workbook", f"{seconds:.1f} s, {ratio}, {megabytes:.0f} MB")
    show("Progress shown", stages)


if __name__ == "__main__":
    main()
