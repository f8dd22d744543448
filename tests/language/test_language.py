"""Each model in this folder shows one construct, and ends with checks that come from algebra.

    ![[! check
    exogenous a; rest endogenous; shock a = 10;
    expect y = 100*(1.1**0.6 - 1)
    !]]!

A check holds command-file statements and `expect` lines. An `expect` names a variable, a
coefficient (after the simulation) or `before COEFFICIENT`, and gives Python for its values, with
the first index running fastest. `labels X = ...` gives the elements of X's first set, and
`warns TEXT` a warning. Any other warning fails the test.
"""

import logging
import math
import re
from pathlib import Path

import numpy as np
import pytest

import orani_lang
from tests.support import values

CHECKS = [
    pytest.param(path, check, id=f"{path.stem}-{number}")
    for path in sorted(Path(__file__).parent.glob("*.tab"))
    for number, check in enumerate(
        re.findall(r"(?s)!\[\[! check[^\n]*(.*?)!\]\]!", path.read_text()), 1
    )
]
EXPECTATION = re.compile(r"(?m)^(expect|labels) (before )?(\S+) = (.*)$|^warns (.*)$")


@pytest.mark.parametrize(("path", "check"), CHECKS)
def test_construct(path, check, caplog):
    solution = orani_lang.load(path).solve(EXPECTATION.sub("", check))
    warnings = [
        record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING
    ]
    expectations = EXPECTATION.findall(check)
    assert expectations
    for kind, before, name, code, warning in expectations:
        if warning:
            assert warning in warnings.pop(0)
            continue
        found = solution.before(name) if before else solution.get(name)
        found = solution.after(name) if found is None else found
        if kind == "labels":
            assert [str(label) for label in found[found.dims[0]].values] == code.split()
        else:
            expected = np.ravel(eval(code, vars(math).copy())).tolist()
            assert values(found) == pytest.approx(expected, rel=1e-6, abs=1e-6), name
    assert not warnings
