"""One worksheet part: its values in memory, and the edits to put back into its XML."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

from lxml import etree

from cellstack.cells import (
    MOST_COLUMNS,
    MOST_ROWS,
    NO_STORED_VALUE,
    Cell,
    Grid,
    address,
    cell_at,
    column_letters,
    column_number,
)
from cellstack.workbook.book import Area, Block, Formula
from cellstack.workbook.formulas import shifted
from cellstack.workbook.xlsx.cell_xml import cell_value, cell_xml, rich_text, stored_form
from cellstack.workbook.xlsx.package import Element

MOST_CELLS = 30_000_000
_DIGITS = "0123456789"


class Sheet:
    def __init__(
        self, root: Element, strings: Callable[[], list[str]], read_offset: Callable[[str], float] | None
    ) -> None:
        """`read_offset` gives, for a style, what turns its numbers into 1900-system dates."""
        self.root = root
        self.grid: Grid = []
        self.formulas: dict[tuple[int, int], str] = {}
        self.changed = False
        self._namespace = etree.QName(root).namespace
        data = root.find("{*}sheetData")
        if data is None:
            raise ValueError("no cells")
        self._data = data
        self._offset_of = read_offset
        self._rows: dict[int, Element] = {}
        self._formula_cells: dict[tuple[int, int], Element] = {}
        self._written: dict[int, set[int]] = defaultdict(set)
        self._column_styles = {
            column: each.get("style", "")
            for each in root.iterfind("{*}cols/{*}col")
            for column in range(int(each.get("min", 1)) - 1, min(int(each.get("max", 0)), MOST_COLUMNS))
        }
        self._load(strings)

    def write(self, row: int, column: int, block: Block) -> None:
        self.changed = True
        width = len(block[0]) if block else 0
        columns = range(column, column + width)
        self._forget_formulas(range(row, row + len(block)), columns)
        self.grid += [[] for _ in range(row + len(block) - len(self.grid))]
        for index, values in enumerate(block, row):
            cells = self.grid[index]
            cells += [None] * (column - len(cells))
            cells[column : column + width] = [
                value if type(value) is float else self._noted(index, column + across, value)
                for across, value in enumerate(values)
            ]
            self._written[index].update(columns)

    def store(self, row: int, column: int, value: Cell) -> None:
        """Keep a formula, and change only the result stored with it."""
        if self.grid[row][column] == value and type(self.grid[row][column]) is type(value):
            return
        self.changed = True
        self.grid[row][column] = value
        if (cell := self._formula_cells.get((row, column))) is not None:
            kind, stored = stored_form(self._for_file(value, cell.get("s", "")))
            for old in (*cell.findall("{*}v"), *cell.findall("{*}is")):
                cell.remove(old)
            cell.attrib.pop("t", "")
            if kind:
                cell.set("t", kind)
            result = etree.Element(f"{{{self._namespace}}}v")
            result.text = stored
            cell.insert(1, result)

    def is_hidden(self, row: int) -> bool:
        return row in self._rows and self._rows[row].get("hidden") in ("1", "true")

    def hide_row(self, row: int, hidden: bool) -> None:
        self.changed = True
        if row not in self._rows:
            self._rows[row] = etree.SubElement(self._data, f"{{{self._namespace}}}row", r=str(row + 1))
        self._rows[row].attrib.pop("hidden", "")
        if hidden:
            self._rows[row].set("hidden", "1")

    def flush(self) -> Element:
        """The XML with every edit in it. Written cells are made as one text, which lxml parses fast."""
        kept: dict[int, list[Element]] = defaultdict(list)
        rows_xml = [self._row_xml(row, kept) for row in self._written]
        fresh = etree.fromstring(f'<sheetData xmlns="{self._namespace}">{"".join(rows_xml)}</sheetData>')
        for row, element in zip(self._written, list(fresh), strict=True):
            if (old := self._rows.get(row)) is not None:
                element.attrib.update({key: value for key, value in old.items() if key != "spans"})
                old.clear()  # lxml detaches an emptied element much faster
            if row in kept:
                element[:] = sorted((*element, *kept[row]), key=_column_of)
            self._rows[row] = element
        self._rows = {row: element for row, element in self._rows.items() if len(element) or len(element.attrib) > 1}
        self._data[:] = [self._rows[row] for row in sorted(self._rows)]
        if (dimension := self.root.find("{*}dimension")) is not None:
            width = max(map(len, self.grid), default=0)
            dimension.set("ref", Area("", 0, 0, max(self._rows, default=0) + 1, max(width, 1)).cells)
        self._written.clear()
        return self.root

    def _row_xml(self, row: int, kept: dict[int, list[Element]]) -> str:
        written, old = self._written[row], self._rows.get(row)
        styles = self._column_styles
        if old is not None:
            row_style = old.get("s", "") if old.get("customFormat") in ("1", "true") else None
            styles = {column: styles.get(column, "") if row_style is None else row_style for column in written}
            for cell in old.iterfind("{*}c"):
                if (column := _column_of(cell)) in written:
                    styles[column] = cell.get("s", "")
                else:
                    kept[row].append(cell)
        values, number, parts = self.grid[row], row + 1, []
        for column in sorted(written):
            value, style = values[column], styles.get(column, "")
            if value is None and style == self._column_styles.get(column, ""):
                continue
            if self._offset_of:
                value = self._for_file(value, style)
            attribute = f' s="{style}"' if style else ""
            if type(value) is float and (row, column) not in self.formulas:
                parts.append(f'<c r="{column_letters(column)}{number}"{attribute}><v>{value!r}</v></c>')
            else:
                parts.append(cell_xml(address(row, column), attribute, value, self.formulas.get((row, column))))
        return f'<row r="{number}">{"".join(parts)}</row>'

    def _for_file(self, value: Cell, style: str) -> Cell:
        return value - self._offset_of(style) if self._offset_of and type(value) is float and value > 1462 else value

    def _noted(self, row: int, column: int, value: Cell | Formula) -> Cell:
        if isinstance(value, Formula):
            self.formulas[row, column] = value.text
            return NO_STORED_VALUE
        return (
            value
            if value is None or isinstance(value, str | bool) or not isinstance(value, int | float)
            else float(value)
        )

    def _forget_formulas(self, rows: range, columns: range) -> None:
        gone = [key for key in self.formulas if key[0] in rows and key[1] in columns]
        elements = [self._formula_cells.pop(key)[0] for key in gone if key in self._formula_cells]
        for key in gone:
            del self.formulas[key]
        # Cells that shared a formula with an overwritten one need their own text now.
        orphaned = {element.get("si") for element in elements if element.get("t") == "shared" and element.text}
        for key, cell in self._formula_cells.items() if orphaned else ():
            if cell[0].get("t") == "shared" and cell[0].get("si") in orphaned:
                cell[0].attrib.clear()
                cell[0].text = self.formulas[key]

    def _load(self, strings: Callable[[], list[str]]) -> None:
        value_tag, formula_tag, inline_tag, cell_tag, row_tag = (
            f"{{{self._namespace}}}{tag}" for tag in ("v", "f", "is", "c", "row")
        )
        shared: dict[str | None, tuple[int, int, str]] = {}
        row, cell_count = -1, 0
        for element in self._data.iterchildren(row_tag):
            row = int(element.get("r") or row + 2) - 1
            if not 0 <= row < MOST_ROWS or cell_count > MOST_CELLS:
                raise ValueError("too large")
            element.set("r", str(row + 1))
            self._rows[row] = element
            values: list[Cell] = []
            column = -1
            for cell in element.iterchildren(cell_tag):
                if reference := cell.get("r"):
                    column = column_number(reference.rstrip(_DIGITS)[:3])
                else:
                    column += 1
                    cell.set("r", address(row, column))
                stored, inline, has_formula = None, None, False
                for child in cell:
                    if (tag := child.tag) == value_tag:
                        stored = child.text or ""
                    elif tag == inline_tag:
                        inline = rich_text(child)
                    elif tag == formula_tag:
                        has_formula = True
                        self._load_formula(row, column, cell, child, shared)
                value = cell_value(cell.get("t"), stored, has_formula, strings) if inline is None else inline
                if value is not None:
                    if self._offset_of and type(value) is float and value > 1 and cell.get("t") != "d":
                        value += self._offset_of(cell.get("s", ""))
                    values += [None] * (column + 1 - len(values))
                    values[column] = value
            if values:
                self.grid += [[] for _ in range(row + 1 - len(self.grid))]
                self.grid[row] = values
                cell_count += len(values)

    def _load_formula(
        self,
        row: int,
        column: int,
        cell: Element,
        formula: Element,
        shared: dict[str | None, tuple[int, int, str]],
    ) -> None:
        text = formula.text or ""
        if formula.get("t") == "shared":
            first_row, first_column, first_text = shared.setdefault(formula.get("si"), (row, column, text))
            text = text or shifted(first_text, row - first_row, column - first_column)
        self.formulas[row, column] = f"{{{text}}}" if formula.get("t") in ("array", "dataTable") else text
        self._formula_cells[row, column] = cell

    def value(self, row: int, column: int) -> Cell:
        return cell_at(self.grid, row, column)


def _column_of(cell: Element) -> int:
    return column_number(cell.get("r", "").rstrip(_DIGITS))
