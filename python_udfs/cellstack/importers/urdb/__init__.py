"""Records of OpenEI's Utility Rate Database, as the rows of a Tariff sheet."""
