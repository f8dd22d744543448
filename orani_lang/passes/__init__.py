"""Checks and rewrites between parsing and code generation, one file a pass."""
