import re
from pathlib import Path

import pytest


def exogenous_in(text):
    return set(re.findall(r"(?m)^exogenous (.*?);", text))


@pytest.mark.parametrize("unit", ["1", "0.000001", "1000000000000"])
def test_the_draft_has_a_numeraire_and_frees_the_walras_slack(economy, orlang, unit):
    economy(unit=unit)
    assert exogenous_in(orlang("closure", "model.tab").stdout) == {"t", "supply", "cpi"}


def test_equations_need_not_be_named_for_their_variables(economy, orlang):
    economy()
    numbers = iter(range(100))
    text = re.sub(r"E_\w+", lambda _: f"Rule{next(numbers)}", Path("model.tab").read_text())
    Path("model.tab").write_text(text)
    (numeraire,) = exogenous_in(orlang("closure", "model.tab").stdout) ^ {"t", "supply"}
    assert numeraire in ("cpi", 'w("labour")', 'w("capital")')


def test_part_of_a_variable_is_named_by_its_set(economy, orlang):
    economy(
        more="""Set ALL (a, b, c, d); Set SOME (a, b); Set REST (c, d);
        Subset SOME is subset of ALL; Subset REST is subset of ALL;
        Variable (all,i,ALL) z(i); Equation E_z (all,i,SOME) z(i) = y;"""
    )
    assert "z(REST)" in exogenous_in(orlang("closure", "model.tab").stdout)


def test_it_says_when_no_closure_is_valid(economy, orlang):
    economy(more="Equation E_again yreal + cpi = y;")
    result = orlang("closure", "model.tab", "-o", "draft.cls", status=1)
    assert "no valid closure was found" in result.stderr
    assert "E_yreal, E_again" in result.stderr
    assert not Path("draft.cls").exists()


def test_an_existing_closure_is_never_overwritten(economy, orlang):
    economy()
    before = Path("closure.cls").read_text()
    assert "exists" in orlang("closure", "model.tab", "-o", "closure.cls", status=1).stderr
    assert Path("closure.cls").read_text() == before


def test_a_data_program_needs_no_closure(orlang):
    Path("data.tab").write_text("Coefficient A; Formula A = 1;")
    assert "no equations" in orlang("closure", "data.tab", status=1).stderr


@pytest.mark.parametrize("name", ["orani78", "oranig", "oranis", "thurlow_sa"])
def test_the_draft_for_each_bundled_model_is_valid(models, orlang, name):
    orlang("closure", models / f"{name}.tab", "-o", "draft.cls")
    assert "are valid" in orlang("check", models / f"{name}.tab", "draft.cls").stdout
