"""Evaluates formulas against a workbook, each at most once."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache

from cellstack.cells import Cell, Grid, Unreadable, cell_at
from cellstack.workbook.book import Area, Book
from cellstack.workbook.formulas.functions import FUNCTIONS, Argument, CellError, number, operate, single
from cellstack.workbook.formulas.syntax import Call, Node, Reference, Unsupported, parse

Formulas = Mapping[tuple[int, int], str]


class Calculator:
    """`formulas_of` gives the formulas to work out afresh on a sheet. Other cells count as they are stored."""

    def __init__(self, book: Book, formulas_of: Callable[[str], Formulas] = lambda sheet: {}) -> None:
        self._sheets = {name.casefold(): name for name in book.sheet_names()}
        self._grid: Callable[[str], Grid] = cache(book.read)
        self._locate = cache(book.locate)
        self._formulas_of = cache(formulas_of)
        self._results: dict[tuple[str, int, int], Cell | Unsupported] = {}

    def evaluate(self, formula: str, sheet: str = "") -> Cell:
        try:
            result = single(self._argument(parse(formula), sheet))
        except CellError as error:
            return Unreadable(str(error))
        except RecursionError:
            raise Unsupported(formula) from None
        return 0.0 if result is None else result

    def value(self, sheet: str, row: int, column: int) -> Cell:
        formula = self._formulas_of(sheet).get((row, column))
        if formula is None:
            return cell_at(self._grid(sheet), row, column)
        key = (sheet, row, column)
        if key not in self._results:
            self._results[key] = Unsupported(formula)  # stands if the formula refers to itself
            self._results[key] = self.evaluate(formula, sheet)
        result = self._results[key]
        if isinstance(result, Unsupported):
            raise Unsupported(formula)
        return result

    def _argument(self, node: Node, sheet: str) -> Argument:
        if isinstance(node, Reference):
            return self._cells(self._area(node, sheet))
        if not isinstance(node, Call):
            return node
        if not node.name[0].isalpha() and len(node.arguments) == 2 and node.name[0] != "_":
            return operate(node.name, *(self._argument(each, sheet) for each in node.arguments))
        try:
            if node.name in _SPECIAL:
                return _SPECIAL[node.name](self, sheet, *node.arguments)
            if node.name in FUNCTIONS:
                return FUNCTIONS[node.name](*(self._argument(each, sheet) for each in node.arguments))
        except TypeError:  # a form of the function, with other arguments, that the templates do not use
            pass
        raise Unsupported(node.name)

    def _area(self, node: Node, sheet: str) -> Area:
        area = (Area.parse(node.text, sheet) or self._locate(node.text)) if isinstance(node, Reference) else None
        if area is None or area.sheet.casefold() not in self._sheets:
            raise Unsupported(node)
        return Area(self._sheets[area.sheet.casefold()], area.row, area.column, area.rows, area.columns)

    def _cells(self, area: Area) -> list[Cell]:
        if area.rows == area.columns == 1:
            return [self.value(area.sheet, area.row, area.column)]
        rows = area.cut_from(self._grid(area.sheet))
        width = min(area.columns, max(map(len, rows), default=0))
        cells = [cell for row in rows for cell in (row if len(row) == width else row + [None] * (width - len(row)))]
        for row, column in self._formulas_of(area.sheet):
            if 0 <= row - area.row < len(rows) and 0 <= column - area.column < width:
                cells[(row - area.row) * width + column - area.column] = self.value(area.sheet, row, column)
        return cells

    def _if(self, sheet: str, test: Node, then: Node, otherwise: Node = False) -> Argument:
        return self._argument(then if number(self._argument(test, sheet)) else otherwise, sheet)

    def _if_error(self, sheet: str, tried: Node, fallback: Node) -> Argument:
        try:
            return single(self._argument(tried, sheet))
        except CellError:
            return self._argument(fallback, sheet)

    def _index(self, sheet: str, cells: Node, row: Node, column: Node = None) -> Argument:  # type: ignore[assignment]
        area = self._area(cells, sheet)
        down, across = (int(number(self._argument(1.0 if each is None else each, sheet))) for each in (row, column))
        if area.rows == 1 and column is None:
            down, across = 1, down
        if not down or not across:
            raise Unsupported
        if not (0 < down <= area.rows and 0 < across <= area.columns):
            raise CellError("#REF!")
        return self._cells(area.moved(down - 1, across - 1).sized(1, 1))

    def _row(self, sheet: str, cells: Node) -> Argument:
        area = self._area(cells, sheet)
        return [float(row) for row in range(area.row + 1, area.row + area.rows + 1)]


_SPECIAL: dict[str, Callable[..., Argument]] = {
    "IF": Calculator._if,
    "IFERROR": Calculator._if_error,
    "INDEX": Calculator._index,
    "ROW": Calculator._row,
}
"""Functions that take a reference itself, or leave an argument unevaluated."""
