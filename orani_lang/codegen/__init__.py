"""Checked models to NumPy modules."""
