"""Helpers for tests that solve a small model written in the test itself."""

import csv
import sys

import numpy as np


def values(array):
    """An array's components as a list, with the first index running fastest."""
    return np.asarray(array).ravel(order="F").tolist()


def read_table(path):
    """A results CSV as {(variable, element): value}."""
    with open(path, newline="", encoding="utf-8-sig") as file:
        return {
            (row["variable"], row["element"]): float(row["value"]) for row in csv.DictReader(file)
        }


# The command as a process of its own.
ORLANG = [sys.executable, "-c", "from orani_lang.cli.main import main; main()"]
