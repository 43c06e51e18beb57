"""Works out the templates' own formulas, so that a saved file holds a value with each of them."""

from cellstack.workbook.formulas.calculator import Calculator
from cellstack.workbook.formulas.syntax import Unsupported, shifted

__all__ = ["Calculator", "Unsupported", "shifted"]
