"""Cash Flow: live formulas from the Finance sheet and the last run's savings or revenue."""

from __future__ import annotations

from cellstack.fields.table import LONGEST_LIFE_YEARS
from cellstack.workbook.book import Formula
from cellstack.workbook.template.calc_sheet import CalcSheet
from cellstack.workbook.template.canvas import (
    CENTER,
    HEADER,
    LINE,
    RIGHT,
    SECTION,
    WARNING,
    WHOLE,
    Page,
    Style,
    in_currency,
    numbers,
)
from cellstack.workbook.template.charts import cash_chart

YEARS, PERCENT = numbers('0.0 "years"'), numbers("0.0%")
_HEADER_ROW = 27
_FIRST, _LAST = _HEADER_ROW + 2, _HEADER_ROW + 2 + LONGEST_LIFE_YEARS
"""As Excel numbers them."""


def _used(name: str) -> str:
    return f'IF({name}="",N(default_{name}),{name}*1)'


def _span(column: str) -> str:
    return f"${column}${_FIRST}:${column}${_LAST}"


def draw_cash_flow(page: Page, calc: CalcSheet) -> None:
    page.columns((9, {}), *[(14, {})] * 7)
    page.title(
        "Cash flow",
        "Live formulas, in nominal money at each year's end. A change on Finance shows at once, with no run.",
    )
    page.put(2, 0, Formula("run_status"), WARNING)
    size = f"{_used('power_kw')}*{_used('energy_kwh')}>0"
    cost = (
        f"{_used('cost_fixed')}+{_used('cost_per_kw')}*{_used('power_kw')}+{_used('cost_per_kwh')}*"
        f"{_used('energy_kwh')}"
    )
    _draw_list(
        page,
        0,
        "What it rests on",
        [
            (
                Formula('benefit_label&" in the first year ("&money&")"'),
                "annual_benefit",
                "period_benefit*annual_factor",
                WHOLE,
            ),
            (in_currency("Installed cost ($)"), "capital_cost", f"IF({size},{cost},0)", WHOLE),
            (
                in_currency("Operating cost in the first year ($)"),
                "annual_operating_cost",
                f"IF({size},{_used('operating_cost_per_kw')}*{_used('power_kw')},0)",
                WHOLE,
            ),
            ("Project life", "project_years", _used("life_years"), numbers('0 "years"')),
            ("Discount rate (nominal)", "nominal_rate", _used("discount_rate"), numbers("0.00%")),
            ("Inflation", "growth_rate", _used("inflation_rate"), numbers("0.00%")),
        ],
    )
    crossings = _draw_chart_data(page, calc)
    # Excel's IRR gives up on a poor first guess, so it starts from the rate that the totals suggest.
    guess = f"(1+SUM({_span('E')})/capital_cost)^(2/(project_years+1))-1"

    def payback(flows: str, crossing: str) -> str:
        return f'IF(OR(SUM({_span(flows)})<0,MAX({_span(flows)})<=0),"Not within life",MAX({crossing}))'

    _draw_list(
        page,
        5,
        "What it is worth",
        [
            (in_currency("Net present value ($)"), "result_npv", f"SUM({_span('G')})", WHOLE),
            ("Internal rate of return", "result_irr", f'IFERROR(IRR({_span("E")},{guess}),"None")', PERCENT),
            ("Simple payback", "result_payback", payback("E", crossings[0]), YEARS),
            ("Discounted payback", "result_discounted_payback", payback("G", crossings[1]), YEARS),
        ],
    )
    page.sheet.insert_chart(
        11, 0, cash_chart(page.canvas, (788, 300)), {"y_offset": 6, "description": "Cumulative cash flow"}
    )
    _draw_years(page)
    page.sheet.fit_to_pages(1, 1)


def _draw_list(page: Page, column: int, title: str, items: list[tuple[str | Formula, str, str, Style]]) -> None:
    width = 4 if column == 0 else 3
    page.put(3, column, title, SECTION, across=width)
    for row, (label, name, formula, style) in enumerate(items, 4):
        page.put(row, column, label, LINE, across=width - 1)
        page.put(row, column + width - 1, Formula(formula), LINE | style, name=name)


def _draw_years(page: Page) -> None:
    page.sheet.set_row(_HEADER_ROW, 32)
    labels = (
        "Installed cost ($)",
        "Operating cost ($)",
        "Net cash flow ($)",
        "Cumulative ($)",
        "Discounted ($)",
        "Cumulative, discounted ($)",
    )
    for column, label in enumerate(("Year", Formula('benefit_label&" ("&money&")"'), *map(in_currency, labels))):
        page.put(_HEADER_ROW, column, label, HEADER | (RIGHT if column else CENTER))
    for year, row in enumerate(range(_FIRST, _LAST + 1)):
        growth = f"(1+growth_rate)^(A{row}-1)"
        amounts = (
            (f"annual_benefit*{growth}", "0", f"-annual_operating_cost*{growth}")
            if year
            else ("0", "-capital_cost", "0")
        )
        formulas = (
            *amounts,
            f"SUM(B{row}:D{row})",
            f"SUM(E${_FIRST}:E{row})",
            f"E{row}/(1+nominal_rate)^A{row}",
            f"SUM(G${_FIRST}:G{row})",
        )
        page.put(row - 1, 0, Formula(f'IF({year}<=project_years,{year},"")'), CENTER)
        for column, formula in enumerate(formulas, 1):
            page.put(row - 1, column, Formula(f'IF($A{row}="","",{formula})'), numbers("#,##0;-#,##0;–"))
    page.highlight(page.area(_FIRST - 1, 0, _LAST - _FIRST + 1, 8), f'$A{_FIRST}<>""', LINE)


def _draw_chart_data(page: Page, calc: CalcSheet) -> list[str]:
    """Years past the life repeat its last point. Returns the ranges of the times at which each total crosses zero."""
    points = calc.block("cash_chart", LONGEST_LIFE_YEARS + 1, 5)
    for year in range(LONGEST_LIFE_YEARS + 1):
        row = points.row + year + 1
        totals = (Formula(f"INDEX('{page.name}'!{_span(column)},A{row}+1)") for column in "FH")
        crossings = (
            Formula(f"IF(AND({c}{row - 1}<0,{c}{row}>=0),A{row - 1}-{c}{row - 1}/({c}{row}-{c}{row - 1}),0)")
            if year
            else 0
            for c in "BC"
        )
        calc.put_row(points, year, Formula(f"MIN({year},project_years)"), *totals, *crossings)
    return [points.moved(columns=column).sized(points.rows, 1).reference for column in (3, 4)]
