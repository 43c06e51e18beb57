"""One load and one set of prices, written as each kind of source writes them."""

import datetime as dt
import gzip
import io
import json
import zipfile

import openpyxl

DAYS = [dt.datetime(2024, 1, 15) + dt.timedelta(days=day) for day in range(3)]
STARTS = [day + dt.timedelta(minutes=30 * step) for day in DAYS for step in range(48)]
KW = [float(10 + (7 * step) % 23) for step in range(len(STARTS))]
HALF_HOUR = dt.timedelta(minutes=30)


def lines(*rows):
    return "\n".join(",".join(map(str, row)) for row in rows).encode() + b"\n"


def by_day(scale=1):
    return [(day, [kw * scale for kw in KW[48 * index : 48 * index + 48]]) for index, day in enumerate(DAYS)]


def zipped(**files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(".".join(name.rsplit("_", 1)), content)
    return packed.getvalue()


def workbook(**sheets):
    book, packed = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(packed)
    return packed.getvalue()


def green_button(*streams, starts=STARTS, offset_hours=-5):
    """Each stream is (meter, flow direction, power of ten, kW)."""
    entries = [
        "<entry><content><e:LocalTimeParameters><e:dstEndRule>B40E2000</e:dstEndRule><e:dstOffset>3600</e:dstOffset>"
        "<e:dstStartRule>360E2000</e:dstStartRule><e:tzOffset>-18000</e:tzOffset></e:LocalTimeParameters></content></entry>"
    ]
    for index, (meter, direction, power, load_kw) in enumerate(streams):
        own = f"UsagePoint/{meter}/MeterReading/{index}"
        readings = "\n".join(
            f"<e:IntervalReading><e:timePeriod><e:duration>1800</e:duration><e:start>"
            f"{int(start.replace(tzinfo=dt.UTC).timestamp()) - 3600 * offset_hours}</e:start></e:timePeriod>"
            f"<e:value>{kw * 500 / 10**power:.10g}</e:value></e:IntervalReading>"
            for start, kw in zip(starts, load_kw, strict=True)
        )
        entries += [
            f'<entry><link rel="self" href="UsagePoint/{meter}"/><content><e:UsagePoint/></content></entry>',
            f'<entry><link rel="self" href="{own}"/><link rel="related" href="ReadingType/{index}"/>'
            "<content><e:MeterReading/></content></entry>",
            f'<entry><link rel="self" href="{own}/IntervalBlock/1"/>'
            f"<content><e:IntervalBlock>{readings}</e:IntervalBlock></content></entry>",
            f'<entry><link rel="self" href="ReadingType/{index}"/><content><e:ReadingType><e:uom>72</e:uom>'
            f"<e:flowDirection>{direction}</e:flowDirection><e:powerOfTenMultiplier>{power}</e:powerOfTenMultiplier>"
            "</e:ReadingType></content></entry>",
        ]
    return (
        f'<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{"".join(entries)}</feed>'.encode()
    )


def nem12(**channels):
    rows = [(100, "NEM12", 202401200000, "A", "B")]
    for suffix, share in channels.items():
        rows.append(
            (200, "NMI1", "".join(channels), suffix, suffix, "", "S1", "kVArh" if suffix[0] == "Q" else "kWh", 30, "")
        )
        rows += [(300, f"{day:%Y%m%d}", *kwh, "A", "", "", "") for day, kwh in by_day(share / 2)]
    return lines(*rows, (900,))


PLAIN = lines(("timestamp", "load_kw"), *zip(STARTS, KW, strict=True))
_ROWS = list(zip(STARTS, KW, strict=True))
_ENDS = [f"{DAYS[0] + HALF_HOUR * step:%H:%M}" for step in range(1, 49)]
LOADS = {
    "plain.csv": PLAIN,
    "gzipped.csv.gz": gzip.compress(PLAIN),
    "green.xml": green_button(("A", 1, 0, KW)),
    "green-utf16.xml": green_button(("A", 1, -3, KW)).decode().encode("utf-16"),
    "green-both-ways.zip": zipped(a_xml=green_button(("A", 19, 3, [2] * len(KW)), ("A", 1, 0, [kw + 2 for kw in KW]))),
    "nem12.csv": nem12(B1=0.25, E1=1, E2=0.25, Q1=9),
    "days-by-end.csv": lines(
        ("Usage in kWh",), ("Date", *_ENDS, "Total"), *((f"{d:%d/%m/%Y}", *v, sum(v)) for d, v in by_day(0.5))
    ),
    "days-numbered.csv": lines(
        ("Meter", "Date", *(f"kW {n}" for n in range(1, 49))), *(("M1", f"{d:%m/%d/%Y}", *v) for d, v in by_day())
    ),
    "directions.csv": lines(
        ("Date", "Start time", "Usage kWh", "Flow"),
        *(
            (f"{t:%m/%d/%Y}", f"{t:%I:%M %p}", v, way)
            for t, kw in _ROWS
            for v, way in ((kw / 2 + 1, "Consumption"), (1, "Surplus Generation"))
        ),
    ),
    "import-export.csv": lines(
        ("Start", "Import (kWh)", "Export (kWh)", "Cost"), *((t, kw / 2 + 1, 1, "$0.10") for t, kw in _ROWS)
    ),
    "daily-files.zip": zipped(
        readme_txt=b"Thank you for downloading.",
        gas_csv=lines(("Date", "Usage", "Units"), *((day, 3, "therms") for day in DAYS)),
        **{f"day{n}_csv": lines(("Time", "kW"), *_ROWS[48 * n : 48 * n + 48]) for n in range(3)},
    ),
    "excel.xlsx": workbook(
        Notes=[["Account", 12]],
        Data=[["Meter report"], [], ["Date", "Time", "kW"], *([t.date(), t.time(), kw] for t, kw in _ROWS)],
    ),
    "excel-days.xlsx": workbook(
        Data=[["kW"], ["Unit", "kW"], ["Date", *(t.time() for t in STARTS[:48])], *([d, *v] for d, v in by_day())]
    ),
    "sheet-a-day.xlsx": workbook(**{f"Day {n}": [["Start", "kW"], *_ROWS[48 * n : 48 * n + 48]] for n in range(3)}),
}
HOURS = STARTS[::2]
PER_MWH = [float(20 + (11 * hour) % 37) for hour in range(len(HOURS))]
_PRICED = list(zip(HOURS, PER_MWH, strict=True))
PRICES = {
    "wide.csv": lines(("Time", "WEST", "EAST"), *((t, 1 + p, p) for t, p in _PRICED)),
    "hour-ending.csv": lines(
        ("DeliveryDate", "HourEnding", "SettlementPoint", "SettlementPointPrice", "DSTFlag"),
        *(
            (f"{t:%m/%d/%Y}", f"{t.hour + 1:02}:00", node, p + extra, "N")
            for t, p in _PRICED
            for node, extra in (("EAST", 0), ("WEST", 5))
        ),
    ),
    "components.csv": lines(
        (
            "Date",
            "Hour Ending",
            "Location Name",
            "Locational Marginal Price",
            "Energy Component",
            "Congestion Component",
        ),
        *((f"{t:%m/%d/%Y}", f"{t.hour + 1:02}", "EAST", p, p - 1, 1) for t, p in _PRICED),
    ),
    "cents.csv": lines(("Start", "Zone", "Price (c/kWh)"), *((t, "East", p / 10) for t, p in _PRICED)),
    "a-sheet-a-zone.xlsx": workbook(
        **{
            zone: [["Date", "Hr_End", "DA_LMP"], *([t.date(), t.hour + 1, p + n] for t, p in _PRICED)]
            for n, zone in enumerate(("EAST", "WEST"))
        }
    ),
    "daily.zip": zipped(
        **{
            f"{n}{kind}_csv": lines(
                ("Time Stamp", "Name", "PTID", header),
                *(
                    (f"{t:%m/%d/%Y %H:%M}", zone, 1, p)
                    for t, p in _PRICED[24 * n : 24 * n + 24]
                    for zone in ("EAST", "WEST")
                ),
            )
            for n in range(3)
            for kind, header in (("lbmp", "LBMP ($/MWHr)"), ("asp", "10 Min Spinning Reserve ($/MWHr)"))
        }
    ),
}
TARIFFS = {
    "rate.json": json.dumps(
        {
            "energyratestructure": [[{"rate": 0.1, "max": 5}, {"rate": 0.2}]],
            "flatdemandstructure": [[{"rate": 3}]],
            "lookbackpercent": 0.5,
        }
    ).encode(),
    "rate.csv": b"Name,Kind,Hours,Tier,Rate,Unit,Options\nE,energy,,5 kWh,0.1,$/kWh,\n"
    b"E,energy,,,0.2,$/kWh,\nD,demand,0-24,,3,$/kW,ratchet 50%\n",
}
