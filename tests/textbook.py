"""The plain MILP, with a binary in every interval. It shares no code with the product's model."""

import pulp


def textbook_cost(storage, hours, day_length, price_of, connection=None, load_kw=None, solar_kw=None):
    """The least cost of one window, or None if it is infeasible. `price_of` prices the imports and exports."""
    count, big = len(load_kw), 1000
    problem = pulp.LpProblem("textbook", pulp.LpMinimize)

    def series(name, low=0, high=None, kind="Continuous"):
        return [problem.add_variable(f"{name}{t}", low, high, kind) for t in range(count)]

    usable = (storage.max_soc - storage.min_soc) * storage.energy_kwh
    floor = storage.min_soc * storage.energy_kwh + storage.backup_share * usable
    start = storage.initial_soc * storage.energy_kwh
    charge, discharge, bought, sold, cut = map(series, ("c", "d", "b", "s", "x"))
    stored = series("e", floor, storage.max_soc * storage.energy_kwh)
    charging, discharging, buying = (series(name, 0, 1, "Integer") for name in ("u", "v", "w"))
    for t in range(count):
        before = stored[t - 1] if t else start
        added = charge[t] * storage.charge_efficiency - discharge[t] * (1 / storage.discharge_efficiency)
        problem += stored[t] == before * (1 - storage.self_discharge_per_hour) ** hours + added * hours
        problem += charging[t] + discharging[t] <= 1
        problem += charge[t] <= (storage.charge_power_kw or storage.power_kw) * charging[t]
        problem += discharge[t] <= storage.power_kw * discharging[t]
        problem += charge[t] >= (storage.min_power_kw or 0) * charging[t]
        problem += discharge[t] >= (storage.min_power_kw or 0) * discharging[t]
        if t and storage.ramp_kw_per_minute is not None:
            change = discharge[t] - charge[t] - discharge[t - 1] + charge[t - 1]
            problem += change <= storage.ramp_kw_per_minute * hours * 60
            problem += change >= -storage.ramp_kw_per_minute * hours * 60
        net = load_kw[t] - solar_kw[t]
        problem += bought[t] - sold[t] == cut[t] + charge[t] - discharge[t] + net
        export_limit = big if connection.export_limit_kw is None else connection.export_limit_kw
        problem += bought[t] <= (connection.import_limit_kw or big) * buying[t]
        problem += sold[t] <= export_limit * (1 - buying[t])
        problem += cut[t] <= (solar_kw[t] if connection.solar_curtailment else max(-net - export_limit, 0))
        if not connection.battery_export:
            problem += discharge[t] <= max(net, 0)
        if not connection.grid_charging:
            problem += charge[t] + cut[t] <= solar_kw[t]
    problem += stored[-1] == start
    drawn = [each * (hours / storage.discharge_efficiency) for each in discharge]
    if storage.max_cycles_per_day is not None:
        for first in range(0, count, day_length):
            problem += pulp.lpSum(drawn[first : first + day_length]) <= storage.max_cycles_per_day * usable
    if storage.average_cycles_per_day is not None:
        problem += pulp.lpSum(drawn) <= storage.average_cycles_per_day * usable * count / day_length
    cost = price_of(problem, bought, sold) + pulp.lpSum(charge + discharge) * (hours * storage.wear_cost_per_kwh)
    problem += cost
    outcome = problem.solve(pulp.HiGHS(msg=False, gapRel=0, gapAbs=1e-7))
    return cost.value() if (outcome if isinstance(outcome, int) else outcome.status.value) == 1 else None


def two_tier_cost(problem, name, quantity, end, first_rate, second_rate):
    """Vejdan's eqs 61-69: the second tier opens only when the first is full."""
    first, second = problem.add_variable(f"{name}1", 0, end), problem.add_variable(f"{name}2", 0)
    full = problem.add_variable(f"{name}full", 0, 1, "Integer")
    problem += first + second == quantity
    problem += first >= end * full
    problem += second <= 5000 * full
    return first * first_rate + second * second_rate
