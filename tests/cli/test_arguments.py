from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve closure.cls model.tab", "closure.cls is a closure, not a model. The model comes"),
        ("check model.tab model.tab", "model.tab is a model, not a closure or shocks"),
        ("solve sim.cmf closure.cls", "`orlang run SIM.cmf` runs one"),
        ("run model.tab", "not a command file. Try `orlang solve"),
        ("solve model.tab closure.cls report.html", "written with -o PATH"),
        ("solve model.tab closure.cls data", "data is a folder, not a closure or shocks. Results"),
        (
            "solve model closure.cls",
            "model is a folder, not a model. Name a file, such as model.tab",
        ),
        ("data from-sam recipe.toml sam.xlsx", "the SAM comes first"),
        ("solve model.tab .", "such as closure.cls"),
        ("dynamic model.tab closure.cls --periods 1-2 --policy a.har", "a database, not shocks"),
    ],
)
def test_a_file_in_the_wrong_place_is_named(orlang, household, line, message):
    Path("model").mkdir()
    assert message in orlang(*line.split(), status=2).stderr


def test_other_suffixes_may_hold_anything(orlang, household):
    Path("model.tab").rename("model.txt")
    Path("closure.cls").rename("closure.txt")
    assert "cpi" in orlang("solve", "model.txt", "closure.txt", "shocks.shk").stdout


def test_the_list_of_commands_has_whole_summaries(orlang):
    assert "and their deviation." in " ".join(orlang("--help").stdout.split())
