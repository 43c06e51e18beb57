"""What-if, Sensitivity and Runs."""

from __future__ import annotations

from cellstack.workbook.sheets.sizing import INPUT_HELP, VALUE_HELP
from cellstack.workbook.study_layout import Chart, Column, InputTable, Listing, Look, ResultSheet

MOST_VALUES, MOST_INPUTS, MOST_RUNS = 9, 20, 9
# fmt: off
_MEASURES: dict[str, tuple[str, Look]] = {
    "savings": ("Savings or revenue a year ($)", "whole"), "npv": ("Net present value ($)", "whole"),
    "payback": ("Simple payback", "years"),
}
WHAT_IF = InputTable("What-if", "whatif_table", "An input and its values on each row. The view is on Studies.", {
    "input": Column("Input", "typed text", INPUT_HELP, width=30),
    **{f"value_{n}": Column(f"Value {n}", "number", VALUE_HELP, width=11) for n in range(1, MOST_VALUES + 1)},
}, MOST_INPUTS)
SENSITIVITY = ResultSheet(
    "Sensitivity", "What if?", "whatif",
    tuple(Column(f"As it is: {label[0].lower()}{label[1:]}", look) for label, look in _MEASURES.values()),
    tuple(Chart(f"{name}_tornado", f"Change in {label[0].lower()}{label[1:]}".removesuffix(" ($)"), "overlaid bar",
                ("First value", "Last value"), MOST_INPUTS, "", "years" if look == "years" else "$")
          for name, (label, look) in _MEASURES.items()),
    (*(Listing(f"{name}_grid", f"Grid: {label[0].lower()}{label[1:]}",
               (Column("", "text"), *[Column("", look)] * MOST_VALUES), MOST_VALUES,
               "low is good" if look == "years" else "high is good")
       for name, (label, look) in _MEASURES.items()),
     Listing("cases_table", "Every case", (
         Column("Case", "text"), *(Column(label, look) for label, look in _MEASURES.values()),
         Column("Change in NPV ($)", "whole")))),
)
RUNS = ResultSheet(
    "Runs", "Kept runs", "keep-run", (Column("Runs kept", "whole"), Column("Best by NPV", "text")),
    (Chart("runs_npv_chart", "Net present value", "bar", ("NPV",), MOST_RUNS),
     Chart("runs_savings_chart", "Savings or revenue a year", "bar", ("Savings",), MOST_RUNS)),
    (Listing("runs_results", "Results", (Column("", "text"), *[Column("", "cents")] * MOST_RUNS), 4),
     Listing("runs_inputs", "The inputs that differ", (Column("", "text"), *[Column("", "fitted")] * MOST_RUNS))),
)
# fmt: on
