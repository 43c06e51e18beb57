"""Records of OpenEI's Utility Rate Database, as the rows of a Tariff sheet."""

from cellstack.importers.urdb.convert import ImportedTariff, read_tariff, read_urdb

__all__ = ["ImportedTariff", "read_tariff", "read_urdb"]
