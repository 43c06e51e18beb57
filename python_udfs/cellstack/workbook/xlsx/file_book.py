"""A workbook file, edited in memory and saved as a copy."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from lxml import etree

from cellstack.cells import NO_STORED_VALUE, Cell, Grid
from cellstack.errors import InputError
from cellstack.workbook.book import Area, Block
from cellstack.workbook.formulas import Calculator, Unsupported
from cellstack.workbook.xlsx.cell_xml import rich_text
from cellstack.workbook.xlsx.chart_cache import refresh_cache
from cellstack.workbook.xlsx.package import Package, parse_xml
from cellstack.workbook.xlsx.sheet import Sheet
from cellstack.workbook.xlsx.styles import Styles

_BEFORE_CALC_PR = ("sheets", "functionGroups", "externalReferences", "definedNames")


class FileBook:
    def __init__(self, path: Path) -> None:
        self._package, self.folder = Package(path), path.parent
        self._part = next((part for kind, part in self._package.relations("").values() if kind == "officeDocument"), "")
        self._root = self._package.xml(self._part)
        self._relations = self._package.relations(self._part)
        self._tabs = list(self._root.iterfind("{*}sheets/{*}sheet"))
        self._parts: dict[str, str] = {}
        for tab in self._tabs:
            relation = next((str(value) for key, value in tab.items() if str(key).endswith("}id")), "")
            kind, part = self._relations.get(relation, ("", ""))
            if kind == "worksheet":
                self._parts[tab.get("name", "")] = part
        if not self._parts:
            raise self._package.damaged("its list of sheets")
        # A copied sheet brings local twins of the names on it. The workbook's own name wins.
        names = sorted(
            self._root.iterfind("{*}definedNames/{*}definedName"),
            key=lambda each: "localSheetId" not in each.attrib,
        )
        self._names = {each.get("name", "").casefold(): each.text or "" for each in names}
        self._sheets: dict[str, Sheet] = {}
        self._active: str | None = None

    @property
    def name(self) -> str:
        return self._package.name

    def sheet_names(self) -> list[str]:
        return list(self._parts)

    def locate(self, name: str) -> Area | None:
        area = Area.parse(self._names.get(name.casefold(), "").lstrip("="))
        return area if area and area.sheet in self._parts else None

    def read(self, sheet: str) -> Grid:
        return self._sheet(sheet).grid

    def read_area(self, area: Area) -> Grid:
        return area.cut_from(self.read(area.sheet))

    def formulas(self, sheet: str) -> dict[tuple[int, int], str]:
        return self._sheet(sheet).formulas

    def is_percent(self, area: Area) -> bool:
        return self._styles.is_percent(self._sheet(area.sheet).style(area.row, area.column))

    def copy_sheet(self, source: str, name: str) -> None:
        """Without the source's pictures, comments and links, which live in other parts."""
        root = parse_xml(self._sheet(source).to_bytes())
        for child in list(root):
            if any(str(key).endswith("}id") for element in child.iter() for key in element.attrib):
                root.remove(child)
        for element in (root, *root.iterfind("{*}sheetPr"), *root.iterfind("{*}sheetViews/{*}sheetView")):
            for key in [key for key in element.attrib if str(key).endswith(("}uid", "codeName", "tabSelected"))]:
                del element.attrib[key]
        original = next(tab for tab in self._tabs if tab.get("name") == source)
        self._parts[name], relation = self._package.add_like(self._part, self._parts[source], root)
        tab = etree.Element(
            original.tag, name=name, sheetId=str(max(int(each.get("sheetId", 0)) for each in self._tabs) + 1)
        )
        tab.set(next(key for key in original.attrib if str(key).endswith("}id")), relation)
        self._tabs[-1].addnext(tab)
        self._tabs.append(tab)

    def prepare(self, sheet: str) -> None:
        self._sheet(sheet)

    def write(self, at: Area, block: Block) -> None:
        self._sheet(at.sheet).write(at.row, at.column, block)

    def clear(self, area: Area) -> None:
        if rows := min(area.rows, max(len(self.read(area.sheet)) - area.row, 0)):
            self.write(area, [[None] * area.columns] * rows)

    def show_rows(self, area: Area, count: int) -> None:
        for index in range(area.rows):
            self._sheet(area.sheet).hide_row(area.row + index, hidden=index >= count)

    def activate(self, area: Area) -> None:
        self._active = area.sheet

    def refresh(self, areas: Iterable[Area]) -> list[Area]:
        """Work out these cells' formulas again after an edit. Returns those that only Excel can."""
        calculator, beyond_us = self._calculator(self._parts), []
        for area in areas:
            sheet = self._sheet(area.sheet)
            if (area.row, area.column) in sheet.formulas and sheet.value(area.row, area.column) != NO_STORED_VALUE:
                try:
                    sheet.store(area.row, area.column, calculator.value(area.sheet, area.row, area.column))
                except Unsupported:
                    beyond_us.append(area)
        return beyond_us

    def store_values(self, sheets: Iterable[str], keep: Iterable[Area] = (), decimals: int | None = None) -> None:
        """Give each formula on these sheets its result. The cells in `keep` count as they are stored."""
        ours = list(sheets)
        calculator = self._calculator(ours, keep)
        results: list[tuple[Sheet, int, int, Cell]] = []
        for name in ours:
            for row, column in self._sheet(name).formulas:
                with suppress(Unsupported):  # the user's own; Excel works it out on opening
                    results.append((self._sheet(name), row, column, calculator.value(name, row, column)))
        for sheet, row, column, value in results:
            sheet.store(row, column, round(value, decimals) + 0.0 if decimals and type(value) is float else value)

    def refresh_charts(self, data_sheet: str) -> None:
        sheet = self._sheet(data_sheet)

        def visible_cells(area: Area) -> list[Cell]:
            rows = [
                row for row in range(area.row, min(area.row + area.rows, len(sheet.grid))) if not sheet.is_hidden(row)
            ]
            return [sheet.value(row, area.column) for row in rows]

        for part in self._package.parts_like("xl/charts/chart*.xml"):
            if refresh_cache(chart := self._package.xml(part), data_sheet, visible_cells):
                self._package.put(part, chart)

    def to_bytes(self) -> bytes:
        self._select_active_tab()
        for name, sheet in self._sheets.items():
            if sheet.changed:
                self._package.put(self._parts[name], sheet.to_bytes())
        self._recalculate_on_opening()
        self._package.put(self._part, self._root)
        return self._package.to_bytes()

    def _calculator(self, sheets: Iterable[str], keep: Iterable[Area] = ()) -> Calculator:
        fresh, kept = set(sheets), list(keep)

        def formulas_of(name: str) -> dict[tuple[int, int], str]:
            stored = [area for area in kept if area.sheet == name]
            return {
                (row, column): text
                for (row, column), text in (self._sheet(name).formulas.items() if name in fresh else ())
                if not any(
                    0 <= row - each.row < each.rows and 0 <= column - each.column < each.columns for each in stored
                )
            }

        return Calculator(self, formulas_of)

    def _sheet(self, name: str) -> Sheet:
        if name not in self._sheets:
            properties = self._root.find("{*}workbookPr")
            from_1904 = properties is not None and properties.get("date1904") in ("1", "true")
            offset = self._styles.days_since_1900 if from_1904 else None
            try:
                self._sheets[name] = Sheet(self._package.read(self._parts[name]), lambda: self._strings, offset)
            except InputError:
                raise
            except (ValueError, IndexError, etree.XMLSyntaxError):
                raise self._package.damaged(f"sheet {name}") from None
        return self._sheets[name]

    def _related(self, wanted: str) -> str:
        return next((part for kind, part in self._relations.values() if kind == wanted), wanted)

    @cached_property
    def _strings(self) -> list[str]:
        return [rich_text(item) for item in self._package.xml(self._related("sharedStrings")).iterfind("{*}si")]

    @cached_property
    def _styles(self) -> Styles:
        return Styles(self._package.xml(self._related("styles")))

    def _select_active_tab(self) -> None:
        view = self._root.find("{*}bookViews/{*}workbookView")
        names = [tab.get("name", "") for tab in self._tabs]
        if (
            view is None
            or self._active is None
            or self._tabs[names.index(self._active)].get("state", "visible") != "visible"
        ):
            return
        before = names[min(int(view.get("activeTab", 0)), len(names) - 1)]
        if before not in self._parts:
            return
        # Two selected tabs would open as a group, and typing would go into both.
        for name, selected in ((before, "0"), (self._active, "1")):
            for sheet_view in self._sheet(name).root.iterfind("{*}sheetViews/{*}sheetView"):
                sheet_view.set("tabSelected", selected)
                self._sheet(name).changed = True
        view.set("activeTab", str(names.index(self._active)))

    def _recalculate_on_opening(self) -> None:
        """For the user's own formulas. The calculation chain may be out of date; Excel rebuilds it."""
        settings = self._root.find("{*}calcPr")
        if settings is None:
            settings = etree.Element(f"{{{etree.QName(self._root).namespace}}}calcPr")
            [each for tag in _BEFORE_CALC_PR for each in self._root.iterfind(f"{{*}}{tag}")][-1].addnext(settings)
        settings.set("fullCalcOnLoad", "1")
        for relation, (kind, _) in list(self._relations.items()):
            if kind == "calcChain":
                self._package.remove(self._part, relation)
                del self._relations[relation]
