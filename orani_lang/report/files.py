"""A solved simulation as a file, in the form that its suffix names."""

from pathlib import Path

from orani_lang.diagnostics import DataError
from orani_lang.formats.files import destination
from orani_lang.formats.results import RESULT_SUFFIXES, write_results
from orani_lang.runtime.program import Integers
from orani_lang.simulation.outcome import Outcome

SUFFIXES = (*RESULT_SUFFIXES, ".html")


def write_outcome(path: Path, outcome: Outcome, shown: Integers | None = None) -> None:
    """A report leads with the components in `shown`."""
    if path.suffix.lower() not in SUFFIXES:
        hint = f"End the name with one of {', '.join(SUFFIXES)}."
        raise DataError("cannot tell what kind of results file to write", destination(path), hint)
    if path.suffix.lower() == ".html":
        from orani_lang.report.html.contents import of_outcome
        from orani_lang.report.html.report import write_report

        write_report(path, of_outcome(outcome), () if shown is None else shown)
    else:
        write_results(path, outcome.results)
