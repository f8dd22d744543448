import numpy as np
import pytest

from orani_lang.formats.header import Axis, Header

# Solow's model for two regions. Investment adds to capital one period later.
GROWTH = """
File data;
Set REG (north, south);
Coefficient (parameter) ALPHA; (parameter) DELTA;
Variable (levels) (all,r,REG) K(r) # Capital #;
  (levels) (all,r,REG) A(r) # Productivity #;
  (levels) (all,r,REG) Y(r) # Output #;
  (levels, change) SAVE # Saving rate #;
  (levels, change) TIME;
Read K from file data header "K"; A from file data header "A";
  SAVE from file data header "SAVE"; DELTA from file data header "DELT";
Formula ALPHA = 0.25; (initial) TIME = 0;
Formula & Equation E_Y (all,r,REG) Y(r) = A(r)*K(r)^ALPHA;
Coefficient (parameter) (all,r,REG) K0(r); (parameter) (all,r,REG) NET(r);
Formula (all,r,REG) K0(r) = K(r); (all,r,REG) NET(r) = SAVE*Y(r) - DELTA*K(r);
Equation (levels) E_K (all,r,REG) K(r) = K0(r) + NET(r)*TIME;
! A chain index, whose value depends a little on the path taken within a period. !
Variable total # Output, weighted by capital #;
Equation E_total sum{r,REG, K(r)*[total - p_Y(r)]} = 0;
PostSim (begin);
Coefficient GAP # Output of the north less that of the south #; (all,r,REG) SHARE(r);
Formula GAP = Y("north") - Y("south"); (all,r,REG) SHARE(r) = Y(r)/sum{s,REG, Y(s)};
PostSim (end);
"""


@pytest.fixture
def growth(tablo, tmp_path):
    """Load the model, and leave its closure and a baseline beside it."""

    def load(delta=0.125, more=""):
        regions = (Axis("REG", ("north", "south")),)
        data = [
            Header("K", np.array([16.0, 1.0]), regions),
            Header("A", np.array([4.0, 2.0]), regions),
            Header("SAVE", np.array(0.25)),
            Header("DELT", np.array(delta)),
        ]
        (tmp_path / "a.cls").write_text("exogenous A SAVE TIME; rest endogenous;")
        (tmp_path / "base.shk").write_text("shock TIME = 1; shock A = uniform 2;")
        return tablo(GROWTH.replace("PostSim (begin);", more + "PostSim (begin);"), data=data)

    return load


@pytest.fixture
def solow():
    """Output and capital by period and region, from productivity and saving by period."""

    def follow(productivity, saving=None, delta=0.125):
        capital, output, rate, rows = np.array([16.0, 1.0]), np.array([8.0, 2.0]), 0.25, []
        for period, index in enumerate(productivity):
            capital = (1 - delta) * capital + rate * output
            output = np.array([4.0, 2.0]) * index * capital**0.25
            rate = rate if saving is None else saving[period]
            rows.append((output, capital))
        return np.swapaxes(rows, 0, 1)

    return follow
