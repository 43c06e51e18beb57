"""From a year's savings or revenue to NPV, IRR and payback."""
