import runpy
import shutil

import pytest

from orani_lang.formats.results import read_results


def test_the_example_agrees_with_the_command_line(orlang, models, tmp_path, capsys):
    shutil.copytree(models, "models")
    names = runpy.run_path(str(models.parent / "examples" / "tariff_cut.py"), run_name="__main__")
    assert "Import volume" in capsys.readouterr().out
    files = ("models/orani78/short_run.cls", "models/orani78/tariff_cut.shk")
    orlang("solve", "models/orani78.tab", *files, "-o", "solved.csv")
    orlang("diff", "solved.csv", "tariff_cut.xlsx", "--check", "--tolerance", "1e-9")
    solved = {v.name: v.values for v in read_results(tmp_path / "solved.csv").variables}
    imports = names["table"].loc["Import volume"]
    assert imports["central"] == pytest.approx(solved["x0cif_c"])
    assert 0 < imports["halved"] < imports["central"] < imports["doubled"]
