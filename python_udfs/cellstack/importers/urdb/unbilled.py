"""Names each field that affects a real bill and is not in the imported rows."""

from __future__ import annotations

from typing import Any

from cellstack.importers.urdb.record import Record

_UNBILLED = {
    "mincharge": "a minimum charge",
    "minmonthlycharge": "a minimum charge",
    "annualmincharge": "an annual minimum charge",
    "demandratchetpercentage": "a demand ratchet",
    "lookbackpercent": "a demand ratchet",
    "demandwindow": "the time over which demand is averaged",
    "coincidentratestructure": "a coincident demand charge",
    "demandreactivepowercharge": "a reactive power charge",
    "fueladjustmentsmonthly": "monthly fuel adjustments",
    "fixedchargeeaaddl": "a charge for each further meter",
    "dgrules": "the rule for exports",
    "usenetmetering": "net metering",
    "energyattrs": "notes that may hold charges",
    "demandattrs": "notes that may hold charges",
    "fixedattrs": "notes that may hold charges",
}


def unbilled_notes(record: Record) -> list[str]:
    notes = [
        f"Not billed: {key} ({meaning})." for key, meaning in _UNBILLED.items() if _says_something(record.get(key))
    ]
    if record.text("servicetype").lower() in ("delivery", "energy"):
        notes.append(f"servicetype is {record.text('servicetype')}, so the record is only that part of the bill.")
    return notes


def _says_something(value: Any) -> bool:
    if isinstance(value, list | dict):
        return any(map(_says_something, value.values() if isinstance(value, dict) else value))
    return bool(value)
