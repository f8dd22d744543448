"""Closures, shocks, stepping, subtotals and periods."""
