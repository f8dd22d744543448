from pathlib import Path

import pytest

from orani_lang.formats.results import read_results

COMMANDS = r"""
! As RunGTAP writes them: shortened keywords, Windows paths and other letter case.
Aux Files = C:\models\MODEL;
file DATA = ..\sims\..\Data;
Updated file data = <cmf>-<p2>.upd;
cpu = yes; log file = yes; Extrapolation accuracy file = yes;
exogenous price income; Rest Endogenous;
shock price("<p1>") = 10;
subtotal price = Dearer <p1>;
Verbal Description =
  Shocks to prices,
  and it's "short run";
"""


def test_runs_a_command_file_from_another_folder(orlang, household):
    Path("sims").mkdir()
    Path("model.tab").rename("sims/model.tab")
    Path("sims/dear.cmf").write_text(COMMANDS)

    result = orlang("run", "sims/dear.cmf", "-p1", "fuel", "-p2", "next")

    assert "Gragg 2-4-6" in result.stdout
    assert Path("sims/dear-next.upd").is_file()
    results = read_results(Path("sims/dear.sl4"))
    assert results.subtotal_names == ["Dearer fuel"]
    assert "short run" in results.description
    assert results.variables[-1].values == pytest.approx(100 * (1.1**0.2 - 1), abs=1e-5)


def test_a_statement_names_the_solution_file(orlang, household):
    Path("a.cmf").write_text(
        'aux files = model; solution file = "out/my run"; exogenous price income; rest endogenous;'
    )
    orlang("run", "a.cmf")
    assert [path.as_posix() for path in Path().rglob("*.sl4")] == ["out/my run.sl4"]
