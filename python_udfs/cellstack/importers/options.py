"""What the user can say about a file that the file does not."""

from __future__ import annotations

from dataclasses import dataclass

from cellstack.fields import check_ranges


@dataclass(frozen=True)
class ReadOptions:
    load_column: str | None = None
    price_column: str | None = None
    system_column: str | None = None
    node: str | None = None
    load_unit: str = "auto"
    solar_unit: str = "auto"
    price_unit: str = "auto"
    meter: str | None = None
    stamps_mark: str = "auto"
    data_year: int | None = None
    standard_time: bool = False
    date_order: str = "auto"
    decimal_mark: str = "auto"
    time_zone: str | None = None
    longest_gap_hours: float = 4
    own_products: tuple[str, ...] = ()
    """Price columns to keep beside those that the markets name."""

    def __post_init__(self) -> None:
        check_ranges(self)
