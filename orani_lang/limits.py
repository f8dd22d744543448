"""Limits far above real use, which turn a runaway input into a quick refusal."""

NESTING = 60  # brackets within brackets, and operations within operations
INCLUDE_DEPTH = 20
INCLUDED_FILES = 1_000
SET_SIZE = 5_000_000
DIMENSIONS = 30  # indices in use at once
LOOP_ROUNDS = 1_000_000  # rounds of all loops, and elements of recursive formulas, in one pass
STEPS = 100_000  # steps in one run, and subintervals
