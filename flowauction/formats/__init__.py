"""Files to model and back: GasLib, tables, scenarios, results."""
