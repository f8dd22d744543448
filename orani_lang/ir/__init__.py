"""Frozen, typed nodes with source spans."""
