"""A solved simulation as a file, in the form that its suffix names."""

from pathlib import Path

from orani_lang.formats.results import RESULT_SUFFIXES, write_results
from orani_lang.simulation.outcome import Outcome

SUFFIXES = RESULT_SUFFIXES


def write_outcome(path: Path, outcome: Outcome) -> None:
    write_results(path, outcome.results)
