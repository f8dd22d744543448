"""Solve one simulation many times over stated ranges of its parameters and shocks."""
