"""Gathers a run's inputs from the workbook and the request, with every problem at once."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from cellstack.actions.request import Request
from cellstack.errors import InputError, Place, Problem, Problems, listed
from cellstack.fields import FIELDS, Settings, Value, build, field_named
from cellstack.finance.terms import Finance
from cellstack.importers.imported import Imported
from cellstack.importers.options import ReadOptions
from cellstack.importers.readers import Source, as_load, as_prices, as_system_load, with_solar
from cellstack.importers.tariff_table import ImportedTariff
from cellstack.importers.tariffs import import_tariff
from cellstack.optimize.solve import SolveOptions
from cellstack.parallel import Workers
from cellstack.series import Load, Prices, SystemLoad
from cellstack.services.presets import PRESETS
from cellstack.services.service import Service, build_services, price_columns
from cellstack.storage import Connection, Storage, wear_cost_per_kwh
from cellstack.tariff import Row, Signals, Tariff, TariffRules, build_tariff, lay_out
from cellstack.workbook.book import Book
from cellstack.workbook.input_tables import TypedRow, is_sample_table, read_rows
from cellstack.workbook.layout import (
    FORECAST,
    LOAD,
    PAST_BILLS,
    PRICES,
    SYSTEM,
    TARIFF,
    Edits,
    TableLayout,
    check_format,
    find,
    value_of,
)
from cellstack.workbook.origins import read_origin
from cellstack.workbook.past_bills import PastBill, account_settings, read_past_bills
from cellstack.workbook.results.watch import Watch
from cellstack.workbook.series_sheets import (
    holds_data,
    sheet_of,
    sheet_table,
    write_load_charts,
    write_load_sheet,
    write_prices_sheet,
    write_system_sheet,
)
from cellstack.workbook.services_sheet import read_service_rows, write_service_rows
from cellstack.workbook.settings_sheets import read_settings, write_settings
from cellstack.workbook.sheets.market import SERVICES
from cellstack.workbook.study_layout import InputTable, ResultSheet
from cellstack.workbook.tariff_sheet import read_tariff_rows, write_rate_map, write_tariff_rows
from cellstack.workbook.templates import INPUT_TABLES, template_of

Result = TypeVar("Result")
_ABOUT_ONE_FILE = {
    LOAD: ("load_column", "meter", "load_unit", "solar_unit"),
    PRICES: ("price_column", "node", "price_unit"),
    SYSTEM: ("system_column",),
}
TRUSTED_SCHEDULER = "CELLSTACK_SCHEDULER"
_COST_FIELDS = ("cost_per_kw", "cost_per_kwh", "cost_fixed")


def parse_overrides(request: Request, problems: Problems) -> dict[str, Value]:
    overrides = {}
    for name, text in request.settings.items():
        with problems.gather(Place("--set")):
            field = field_named(name)
            overrides[field.name] = field.parse(text)
    return overrides


def build_storage(settings: Settings) -> Storage:
    storage = build(Storage, settings)
    if not wear_follows_cost(settings):
        return storage
    capital_cost = build(Finance, settings).capital_cost(storage)
    return replace(storage, wear_cost_per_kwh=wear_cost_per_kwh(capital_cost, storage.life_cycles, storage.energy_kwh))


def wear_follows_cost(settings: Settings) -> bool:
    return bool(settings["wear_from_cost"]) and settings["wear_cost_per_kwh"] is None


class OnlyChecked(Exception):
    """Ends a request that is only to be checked, where its study would start."""


class Inputs:
    """Each reader returns None if it met a problem; `check` then raises them all.

    Imports and overrides are staged in `edits`, and reach the sheets only when the action applies them.
    """

    def __init__(self, book: Book, request: Request, importing: bool = False) -> None:
        """An import is not held up by a fault in settings that it does not use."""
        request.progress("Reading", 0)
        check_format(book)
        self.book, self.request, self.edits = book, request, Edits(book)
        self.template, self.warnings = template_of(book), list[str]()
        self.memo: dict[object, Any] = {}
        """What was read or worked out, for the variations of these inputs to share."""
        self._problems = Problems()
        self._samples: list[str] = []
        self.imports: list[Imported] = []
        self.used: list[TableLayout] = []
        self.tables: list[InputTable] = []
        self.past_bills: list[PastBill] = []
        self.tariff_rows: list[Row] = []
        self.overrides = parse_overrides(request, self._problems)
        if foreign := [name for name in self.overrides if name not in self.template.fields]:
            self.warnings.append(
                f"The {self.template.name} template has no setting {listed(foreign, 'or')}, so that is not used."
            )
            self.overrides = {name: value for name, value in self.overrides.items() if name not in foreign}
        files = {
            LOAD: request.load or request.solar,
            TARIFF: request.tariff,
            PRICES: request.prices,
            SYSTEM: request.system_load,
            FORECAST: request.forecast,
        }
        for layout, path in files.items():
            if path and layout.sheet not in self.template.sheets:
                raise InputError(
                    f"{path.name} cannot be used: the {self.template.name} template has no {layout.sheet} sheet."
                )
        self.imported_tariff = self.import_tariff(request.tariff) if request.tariff else None
        values = self.imported_tariff.sheet_settings() if self.imported_tariff else {}
        self.settings = read_settings(book, self._problems, values | self.overrides)
        if importing:
            found = self._problems.found
            found[:] = [each for each in found if not each.field or FIELDS[each.field].sheet == "Settings"]
        self._unreadable = {problem.field for problem in self._problems.found}
        self.attempt(write_settings, self.edits, values | self.overrides)
        self._options = build(ReadOptions, self.settings)

    def attempt(self, step: Callable[..., Result], *arguments: Any, **named: Any) -> Result | None:
        with self._problems.gather():
            return step(*arguments, **named)
        return None

    @property
    def problem_count(self) -> int:
        return len(self._problems.found)

    def shared(self, key: object, work: Callable[[], Result]) -> Result:
        if key not in self.memo:
            self.memo[key] = work()
        return self.memo[key]

    def check(self) -> None:
        if self._problems.found:
            raise self.placed(InputError(*self._problems.found))

    def placed(self, error: InputError) -> InputError:
        """The same problems, with those about a setting pointing at its cell. Echoes of an earlier one go."""
        problems = []
        for problem in error.problems:
            if problem.field and not problem.place:
                if problem.field in self._unreadable:
                    continue
                area = self.book.locate(problem.field)
                problem = replace(
                    problem, place=Place("--set") if problem.field in self.overrides or not area else area.place
                )
            problems.append(problem)
        return InputError(*problems)

    def adopt(self, values: Mapping[str, Value]) -> None:
        """Settings that take the place of the sheets', though not of `--set`."""
        values = {name: value for name, value in values.items() if name not in self.overrides}
        self.settings = Settings(self.settings.typed | values)
        self.attempt(write_settings, self.edits, values)

    def rows(self, table: InputTable) -> list[TypedRow]:
        self.tables.append(table)
        rows = self.attempt(read_rows, self.book, table) or []
        self._samples += [f"the {table.sheet} sheet"] * is_sample_table(self.book, table, rows)
        return rows

    def each_row(self, table: InputTable, read: Callable[[TypedRow], Result]) -> list[Result]:
        """Without the rows that have a problem."""
        found = []
        for row in self.rows(table):
            with self._problems.gather():
                found.append(read(row))
        return found

    def services(self) -> list[Service]:
        """Call it first: a preset has settings too, and the services say which price columns are wanted."""
        self.tables.append(SERVICES)
        if name := self.settings["market_preset"]:
            preset = PRESETS[str(name)]
            rows = preset.rows
            self.adopt(preset.settings)
            self.attempt(write_service_rows, self.edits, rows)
            self.attempt(write_settings, self.edits, {"market_preset": None})
            changed = f", and set {listed(list(preset.settings))}" if preset.settings else ""
            self.warnings.append(f"The preset {name} replaced the Services sheet{changed}.")
        else:
            rows = self.attempt(read_service_rows, self.book) or []
        services = self.attempt(build_services, rows) or []
        self._options = replace(self._options, own_products=price_columns(services))
        return services

    def expect_service_prices(self) -> None:
        """An import keeps the columns that the Services sheet names, and is not held up by a fault there."""
        with suppress(InputError):
            wanted = price_columns(build_services(read_service_rows(self.book)))
            self._options = replace(self._options, own_products=wanted)

    def named_file(self, setting: str) -> Path | None:
        """One on a sheet is looked for from the workbook's folder. A workbook may not make us call another computer."""
        if not (text := str(self.settings[setting] or "").strip('"')):
            return None
        if setting in self.overrides:
            return Path(text)
        return self.file_at(text, Problem(f"{FIELDS[setting].label} ({setting})", field=setting))

    def file_at(self, text: str, cell: Problem) -> Path:
        """`cell` names and places the input that holds this text."""
        if re.match(r"[\\/]{2}|[\\/]\?|\w+://", text := text.strip('"')):
            raise InputError(replace(cell, message=f"{cell.message} is on a network. Copy it, or map its drive."))
        return (self.book.folder or Path.home()) / text

    def workers(self) -> Workers:
        """A cluster is sent the data and can run code here, so a workbook alone cannot choose one."""
        where = build(Workers, self.settings)
        is_here = re.fullmatch(r"(tcp://)?(localhost|127\.0\.0\.1):\d+", where.scheduler or "localhost:0")
        if not is_here and "scheduler" not in self.overrides and where.scheduler != os.environ.get(TRUSTED_SCHEDULER):
            self._problems.add(
                f"The scheduler is on another computer. To allow it, set the environment variable {TRUSTED_SCHEDULER} "
                "to the same address, or give it with --set.",
                field="scheduler",
            )
        return where

    def finance(self) -> Finance:
        self._note_sample_settings("Finance")
        return build(Finance, self.settings)

    def storage(self) -> Storage | None:
        self._note_sample_settings("Storage")
        return self.attempt(build_storage, self.settings)

    def connection(self) -> Connection:
        return build(Connection, self.settings)

    def solve_options(self) -> SolveOptions:
        options = build(SolveOptions, self.settings, export_model=self.request.export_model)
        self.attempt(options.engine)
        return options

    def load(self) -> Load | None:
        request = self.request
        found = self._series(LOAD, request.load, Source.meter, as_load, "the load")
        origin = None if request.load else read_origin(self.book, LOAD)
        label = (
            f"Imported from {request.load.name}"
            if request.load
            else origin.label.partition("; solar")[0]
            if origin
            else "Your own load"
        )
        if found and request.solar:
            notes, solar = found[1], self._import(LOAD, request.solar, partial(Source.meter, wanted="solar"))
            if found := self.attempt(with_solar, found[0], solar, self._options) if solar else None:
                self.warnings += found[1]
                found, label = (found[0], notes + found[1]), f"{label}; solar from {request.solar.name}"
        if found and (request.load or request.solar):
            self.attempt(write_load_sheet, self.edits, found[0], label, found[1])
        elif found:
            self.attempt(write_load_charts, self.edits, found[0])
        return self._kept(LOAD, found)

    def prices(self) -> Prices | None:
        path = self.request.prices
        found = self._series(PRICES, path, Source.prices, as_prices, "the prices")
        if found and path:
            self.attempt(
                write_prices_sheet,
                self.edits,
                found[0],
                f"Imported from {path.name}",
                found[1],
                str(self.settings["currency"]),
            )
        return self._kept(PRICES, found)

    def system_load(self) -> SystemLoad | None:
        """None, too, if there is none: the tariff then says whether it can do without."""
        path, has_sheet = self.request.system_load, bool(self.book.locate(SYSTEM.name))
        if not path and not (has_sheet and holds_data(self.book, SYSTEM)):
            self.used += [SYSTEM] * has_sheet
            return self._kept(SYSTEM, None)
        found = self._series(SYSTEM, path, Source.system_load, as_system_load, "the system load")
        if found and path:
            self.attempt(write_system_sheet, self.edits, found[0], f"Imported from {path.name}", found[1])
        return self._kept(SYSTEM, found)

    def _kept(self, layout: TableLayout, found: tuple[Result, list[str]] | None) -> Result | None:
        self.memo[layout] = found[0] if found else None
        return self.memo[layout]

    def _series(
        self,
        layout: TableLayout,
        path: Path | None,
        read: Callable[[Source], Imported],
        make_whole: Callable[[Imported, ReadOptions], tuple[Result, list[str]]],
        what: str,
    ) -> tuple[Result, list[str]] | None:
        """From the file if there is one, else from the sheet, with the notes of the import that filled it."""
        self.used.append(layout)
        origin = None if path else read_origin(self.book, layout)
        # What an import wrote is in plain form already. The settings for reading are for the next file.
        plain = ReadOptions(stamps_mark="start", price_unit="per MWh", price_column=self._options.price_column)
        options = plain if origin else self._options
        imported = (
            self._import(layout, path, read)
            if path
            else self.attempt(lambda: read(Source(sheet_table(self.book, layout), options)))
        )
        if not imported or not (found := self.attempt(make_whole, imported, options)):
            return None
        notes = [*(origin.notes if origin else ()), *found[1]]
        self.warnings += notes
        self._samples += [what] * bool(origin and origin.is_sample)
        return found[0], notes

    def _import(self, layout: TableLayout, path: Path, read: Callable[[Source], Imported]) -> Imported | None:
        """The settings that described this file are cleared: left, they would be applied to the sheet that it fills."""
        if imported := self.attempt(lambda: read(Source(path, self._options))):
            self.imports.append(imported)
            self.attempt(
                write_settings, self.edits, dict.fromkeys((*_ABOUT_ONE_FILE[layout], "stamps_mark", "standard_time"))
            )
        return imported

    def import_tariff(self, path: Path) -> ImportedTariff | None:
        cell = self.book.locate("urdb_label")
        label = self.overrides.get("urdb_label") or (cell and value_of(self.book, cell))
        return self.attempt(import_tariff, path, str(label).strip() if label else None)

    def tariff(self, load: Load | None = None) -> Tariff | None:
        """The Tariff sheet's, or the file that replaces it. With a load, Past Bills may add to its rules."""
        self.used.append(TARIFF)
        if self.imported_tariff and self.request.tariff:
            rows, place = self.imported_tariff.rows, Place(self.request.tariff.name)
            self.attempt(write_tariff_rows, self.edits, rows, f"Imported from {self.request.tariff.name}")
        elif self.request.tariff or (rows := self.attempt(read_tariff_rows, self.book)) is None:  # type: ignore[assignment]
            return None
        else:
            place = Place(sheet_of(self.book, TARIFF), is_sheet=True)
            self.note_origin(TARIFF, "the tariff")
        has_bills = load and PAST_BILLS.sheet in self.template.sheets
        self.past_bills = (self.attempt(read_past_bills, self.book) or []) if has_bills else []
        tariff = self.build_tariff(rows, self.settings.typed, place, load)
        self.tariff_rows = rows
        if tariff:
            self.draw_rates(tariff)
        return tariff

    def draw_rates(self, tariff: Tariff) -> None:
        self.attempt(write_rate_map, self.edits, tariff)

    def build_tariff(
        self, rows: list[Row], settings: Mapping[str, Value], place: Place, load: Load | None
    ) -> Tariff | None:
        account = account_settings(self.past_bills, load.timeline) if load else {}
        try:
            rules, notes = (
                build(TariffRules, Settings({**account, **settings})),
                str(settings.get("tariff_notes") or ""),
            )
            tariff = self.shared((tuple(rows), rules), lambda: build_tariff(rows, rules))
        except InputError as error:
            is_first = settings is self.settings.typed  # only its settings have named cells to point at
            self._problems.found += [
                replace(p, place=p.place or (None if p.field and is_first else place)) for p in error.problems
            ]
            return None
        return self.shared((tariff, notes), lambda: replace(tariff, warnings=(*notes.splitlines(), *tariff.warnings)))

    def signals(self, load: Load | None, *tariffs: Tariff | None) -> Signals:
        """What these tariffs follow. Also checks that each of them prices every hour of the load once."""
        found, count = [tariff for tariff in tariffs if tariff], len(self._problems.found)
        signals = Signals(
            self.prices() if any(tariff.needs_prices for tariff in found) else None,
            self.system_load() if any(tariff.can_use_system_load for tariff in found) else None,
        )
        for tariff in found if load and count == len(self._problems.found) else ():
            self.attempt(lay_out, tariff, load.timeline, signals)  # type: ignore[union-attr]
        return signals

    def import_the_rest(self) -> None:
        """A file that this study does not use still replaces its sheet."""
        request, warnings, samples, used = self.request, list(self.warnings), list(self._samples), list(self.used)
        for layout, read, given in (
            (LOAD, self.load, request.load or request.solar),
            (TARIFF, self.tariff, request.tariff),
            (PRICES, self.prices, request.prices),
            (SYSTEM, self.system_load, request.system_load),
        ):
            if given and layout not in used:
                read()
                warnings.append(f"{given.name} was read, but this study does not use it.")
        self.warnings, self._samples, self.used = warnings, samples, used

    def watch(
        self,
        edits: Edits,
        study: str,
        settings: tuple[str, ...] = (),
        more_tariffs: Sequence[str] = (),
        but: tuple[str, ...] = (),
    ) -> None:
        """Record what was read, and the settings of Storage, Settings, and these sheets, sections or names."""
        watch = Watch(edits, study)
        for table in dict.fromkeys(each.sheet for each in self.tables):
            watch.table(INPUT_TABLES[table])
        names = [
            name
            for name, field in FIELDS.items()
            if {field.sheet, field.section, name} & {"Storage", "Settings", *settings} and name not in but
        ]
        watch.settings(dict.fromkeys([*names, *_COST_FIELDS * wear_follows_cost(self.settings)]))
        for layout in dict.fromkeys(self.used):
            if layout is not TARIFF:
                watch.series(layout)
        for sheet in (sheet_of(self.book, TARIFF), *more_tariffs) if TARIFF in self.used else ():
            watch.tariff(sheet)
        if TARIFF in self.used and (header := self.book.locate(PAST_BILLS.name)):
            columns = [header.column + PAST_BILLS.headers.index(label) for label in ("Read date", "Peak (kW)")]
            watch.rows(header.sheet, range(header.row + 1, len(self.book.read(header.sheet))), columns, columns[0])
        if study in ("bill", "market"):
            watch.whether_it_fades()
        watch.write()

    def begin_writing(self) -> Edits | None:
        """Imports go in first, since the results record the sheets as they then stand."""
        if not self.request.write_results:
            return None
        self.request.progress("Writing", 0)
        self.edits.apply()
        return Edits(self.book)

    def finish(
        self,
        edits: Edits,
        sheet: ResultSheet,
        *settings: str,
        but: tuple[str, ...] = (),
        more_tariffs: Sequence[str] = (),
    ) -> None:
        self.watch(edits, sheet.study, settings, more_tariffs, but)
        edits.apply()
        self.book.activate(find(self.book, sheet.name("subject"), sheet.sheet))

    @contextmanager
    def solving(self) -> Iterator[None]:
        """Raises the problems so far. Those that the study meets then point at their cells."""
        self.import_the_rest()
        self.check()
        if self.request.check_only:
            raise OnlyChecked(*self.all_warnings())
        try:
            yield
        except InputError as error:
            raise self.placed(error) from None

    def all_warnings(self, of_the_study: tuple[str, ...] = (), but: tuple[str, ...] = ()) -> list[str]:
        """`but` names settings that the study does not use, sample or not."""
        unchanged = [each for each in dict.fromkeys(self._samples) if each not in but]
        samples = [f"These are still the sample's: {listed(unchanged)}."] if unchanged else []
        return list(dict.fromkeys([*samples, *of_the_study, *self.warnings]))

    def note_origin(self, layout: TableLayout, what: str) -> None:
        if origin := read_origin(self.book, layout):
            self.warnings += origin.notes
            self._samples += [what] * origin.is_sample

    def _note_sample_settings(self, sheet: str) -> None:
        fields = [field for field in self.template.fields.values() if field.sheet == sheet]
        if fields and all(
            self.settings.typed.get(field.name) == field.sample and field.name not in self.overrides for field in fields
        ):
            self._samples.append(f"the {sheet} sheet")
        elif sheet == "Storage" and self.request.settings:
            self._samples += [
                name
                for name in ("power_kw", "energy_kwh")
                if name not in self.overrides and self.settings[name] == self.template.fields[name].sample
            ]
