"""The same answer in any unit, with any big M, and with bounds that do not bind."""
