"""Whole-process timings of orlang, beside a general sparse solver on the same matrices."""
