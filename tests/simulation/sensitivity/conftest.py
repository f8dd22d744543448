from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from orani_lang.formats.database import write_database
from orani_lang.formats.header import Axis, Header

# The results are A(c) * x, their sum, and A("a") * B * x, whose moments follow from algebra.
MODEL = """
File data; Set COM (a, b, c);
Coefficient (parameter) (all,c,COM) A(c); (parameter) B; (parameter) AB; (integer) N;
Read A from file data header "A"; B from file data header "B"; N from file data header "N";
Formula AB = A("a") * B;
Assertion # B stays below ten # B < 10;
Variable (change) x; (change) (all,c,COM) s(c); (change) (all,c,COM) y(c) # =1+1 #;
  (change) total; (change) product;
Equation E_y (all,c,COM) y(c) = A(c) * x + s(c);
  E_total total = sum{c,COM, y(c)};
  E_product product = AB * x;
"""


class Folder:
    arguments = ("sensitivity", "m.tab", "m.cls", "m.shk")

    def __init__(self, orlang):
        self._orlang = orlang
        Path("m.tab").write_text(MODEL)
        Path("m.cls").write_text("exogenous x s; rest endogenous;")
        Path("m.shk").write_text("shock x = 10;")
        self.write_data([1.0, 2.0, -4.0])

    def write_data(self, a):
        headers = [Header("A", np.array(a), (Axis("COM", ("a", "b", "c")),))]
        write_database(
            Path("data.har"), [*headers, Header("B", np.array(3.0)), Header("N", np.array(1))]
        )

    def run(self, vary, *options, status=0):
        ranges = [part for text in vary.split(";") for part in ("--vary", text)]
        return self._orlang(*self.arguments, *ranges, *options, status=status)

    def statistics(self, vary, *options, status=0):
        self.result = self.run(vary, *options, "-o", "out.csv", status=status)
        table = pd.read_csv("out.csv", dtype={"element": str})
        return table.set_index(table["variable"] + table["element"].fillna(""))


@pytest.fixture
def folder(orlang):
    return Folder(orlang)


@pytest.fixture
def in_process(monkeypatch):
    """Solve draws here, which spares most tests the start of new processes. Gives their numbers."""
    from orani_lang.simulation.sensitivity import job, local

    solved = []

    def run(task, draws, processes):
        for number, values in draws:
            solved.append(number)
            yield job.solve_draw(task, number, values)

    monkeypatch.setattr(local, "run_locally", run)
    return solved
