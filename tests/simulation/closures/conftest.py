import pytest

# Two goods made from labour and capital, a taxed household, and a slack in the market for capital.
ECONOMY = """
Set COM (food, fuel); Set FAC (labour, capital);
Coefficient (all,f,FAC)(all,c,COM) COST(f,c); (all,c,COM) TAX(c); (all,c,COM) SALES(c); INCOME;
Formula (initial) (all,c,COM) COST("labour",c) = UNIT*(10 + 20*$POS(c));
Formula (initial) (all,c,COM) COST("capital",c) = UNIT*(50 - 15*$POS(c));
Formula (initial) (all,c,COM) TAX(c) = UNIT*3*$POS(c);
Formula
  (all,c,COM) SALES(c) = sum(f,FAC, COST(f,c));
  INCOME = sum(c,COM, SALES(c) + TAX(c));
Variable
  (all,c,COM) p(c) # Basic prices #;
  (all,c,COM) pc(c) # Consumer prices #;
  (all,c,COM) x(c) # Output #;
  (all,c,COM) t(c) # Power of tax #;
  (all,f,FAC) w(f) # Factor prices #;
  (all,f,FAC) supply(f) # Factor endowments #;
  (all,f,FAC)(all,c,COM) use(f,c) # Demand for inputs #;
  (change) (all,c,COM) deltax(c) # Tax revenue #;
  (change) deltotal # All tax revenue #;
  y # Nominal income #;
  cpi # Consumer price index #;
  yreal # Real income #;
  slack # Slack in the market for capital #;
Equation
  E_p (all,c,COM) SALES(c)*p(c) = sum(f,FAC, COST(f,c)*w(f));
  E_pc (all,c,COM) pc(c) = p(c) + t(c);
  E_x (all,c,COM) x(c) = y - pc(c);
  E_use (all,f,FAC)(all,c,COM) use(f,c) = x(c) - 0.5*(w(f) - p(c));
  E_w (all,f,FAC) sum(c,COM, COST(f,c)*(use(f,c) - supply(f))) = IF(f = "capital", INCOME*slack);
  E_deltax (all,c,COM) 100*deltax(c) = TAX(c)*(p(c) + x(c)) + (SALES(c) + TAX(c))*t(c);
  E_deltotal deltotal = sum(c,COM, deltax(c));
  E_y INCOME*y = sum(f,FAC, sum(c,COM, COST(f,c)*(w(f) + supply(f)))) + 100*deltotal;
  E_cpi INCOME*cpi = sum(c,COM, (SALES(c) + TAX(c))*pc(c));
  E_yreal yreal = y - cpi;
Update
  (all,f,FAC)(all,c,COM) COST(f,c) = w(f)*use(f,c);
  (change) (all,c,COM) TAX(c) = deltax(c);
"""


@pytest.fixture
def economy(tmp_path):
    """Write model.tab and closure.cls. Each edit is an old text and the new one."""

    def write(*edits, closure="t supply cpi", more="", unit="1"):
        text = ECONOMY.replace("UNIT", unit)
        for old, new in edits:
            assert text.count(old) == 1
            text = text.replace(old, new)
        (tmp_path / "model.tab").write_text(text + more, encoding="utf-8")
        listed, _, swaps = closure.partition(";")
        statements = f"exogenous {listed};\nrest endogenous;\n{swaps}"
        (tmp_path / "closure.cls").write_text(statements, encoding="utf-8")

    return write
