"""Records, Schedule and Back-test."""

from __future__ import annotations

from cellstack.workbook.layout import MOST_PERIODS
from cellstack.workbook.study_layout import Chart, Column, InputTable, Listing, ResultSheet

_HOURS = "Hours from midnight"
# fmt: off
RECORDS = InputTable("Records", "records_table", "Five-minute records, which correct the hour's forecast.", {
    "time": Column("Time", "stamp", "The start of the five minutes, such as 2025-07-22 13:05.", width=18),
    "price": Column("Price", "cents", "Per MWh."),
    "system": Column("System load", "whole", "In MW."),
}, 12)
SCHEDULE = ResultSheet(
    "Schedule", "What to do now", "operate",
    (Column("Setpoint (kW; + is discharging)", "tenths"), Column("Schedule", "text"),
     Column("Likely system peak hours", "whole"), Column("This hour's price ($/MWh)"),
     Column("This hour's system load (MW)", "whole")),
    (Chart("schedule_chart", "The schedule", "line", ("Without storage", "With storage"), 48, _HOURS, "kW"),
     Chart("charge_chart", "Stored energy", "line", ("Stored",), 25, _HOURS, "kWh")),
    (Listing("schedule_table", "By hour. The first includes what is already delivered", (
        Column("Start", "stamp"), Column("Output (kWh)", "tenths"), Column("Stored at end (kWh)", "tenths"),
        Column("Load (kW)", "tenths"), Column("Grid (kW)", "tenths"), Column("Price ($/MWh)"),
        Column("System load (MW)", "whole"), Column("Likely peak", "text"))),),
)
BACKTEST = ResultSheet(
    "Back-test", "What the controller would have saved", "backtest",
    (Column("Bill without storage ($)"), Column("Savings achieved ($)"), Column("Savings with foresight ($)"),
     Column("Share kept", "percent"), Column("Monthly peaks missed", "whole"), Column("System peaks caught", "whole"),
     Column("System peaks missed", "whole")),
    (Chart("kept_chart", "Savings by month", "column", ("With foresight", "Achieved"), MOST_PERIODS),
     Chart("cut_chart", "Cut in the month's peak", "column", ("With foresight", "Achieved"), MOST_PERIODS, "", "kW")),
    (Listing("backtest_table", "By month. A peak is missed if it is cut by less than half of what foresight cuts", (
        Column("Month", "text"), Column("Achieved ($)"), Column("With foresight ($)"),
        Column("Peak without storage (kW)", "tenths"), Column("Peak achieved (kW)", "tenths"),
        Column("Peak with foresight (kW)", "tenths"), Column("Peak", "text")), MOST_PERIODS),
     Listing("system_peaks_table", "The system's peaks", (
         Column("Start", "stamp"), Column("System load (MW)", "whole"), Column("Site's load (kW)", "tenths"),
         Column("Battery's output (kW)", "tenths"), Column("Peak", "text")))),
)
# fmt: on
