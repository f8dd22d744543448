import numpy as np
import pytest

from orani_lang.formats.header import Axis, Header

# Each result is a known multiple of a shock, and so shows where a shock or a datum went.
TEXT = """
File data;
Set COM read elements from file data header "COM"; SRC (dom, imp);
Set FOOD (wheat); Subset FOOD is subset of COM;
Coefficient (parameter) (all,c,COM)(all,s,SRC) K(c,s) # <b>Slope</b> #;
  (parameter) (all,c,COM) E(c); (parameter) SCALE; (parameter) TWICE;
  (parameter) (all,a,SRC)(all,b,SRC) SQUARE(a,b);
  (all,c,COM) STOCK(c);
Read K from file data header "K"; SCALE from file data header "SCAL";
  (all,c,COM) STOCK(c) from file data header "STOK";
Formula (all,c,COM) E(c) = 7; TWICE = 2 * SCALE; (all,a,SRC)(all,b,SRC) SQUARE(a,b) = 0;
Read (ifheaderexists) E from file data header "E";
Read (ifheaderexists) SQUARE from file data header "SQR";
Variable (change) (all,c,COM)(all,s,SRC) t(c,s) # <script>alert(1)</script> & $x$ #;
  (change) (all,c,COM)(all,s,SRC) y(c,s); (change) u; (change) z # A scalar #;
  (change) (all,a,SRC)(all,b,SRC) w(a,b); (all,c,COM) g(c);
Update (all,c,COM) STOCK(c) = g(c);
Equation E_y (all,c,COM)(all,s,SRC) y(c,s) = K(c,s) * t(c,s);
  E_z z = TWICE * u;
"""
COM, SRC = Axis("COM", ("wheat", "cloth", "steel")), Axis("SRC", ("dom", "imp"))


@pytest.fixture
def model(tablo):
    headers = [
        Header("COM", np.array(COM.labels)),
        Header("K", np.array([[1.0, 2], [3, 4], [5, 6]]), (COM, SRC)),
        Header("SCAL", np.array(1.5)),
        Header("STOK", np.array([10.0, 20, 30]), (COM,)),
    ]
    return tablo(TEXT, data=headers)


@pytest.fixture
def closure():
    return ["t", "u", "w", "g"]
