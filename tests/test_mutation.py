"""Seeded damage to valid files must give a result or a message, never a traceback or a hang."""

import os
import random
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from orani_lang.cli.main import main
from tests.support import read_table

ROUNDS = int(os.environ.get("ORLANG_MUTATIONS", "12"))
MODELS = sorted((Path(__file__).parent / "language").glob("*.tab"))
TOKEN = re.compile(r'\s+|"[^"\n]*"|[\w@$.]+|.', re.DOTALL)
STRAYS = [
    *'();,!#"=*/^-+:&<>[]{}\\',
    "0",
    "1e308",
    "-100",
    "99999",
    "all",
    "sum",
    "x",
    '""',
    "\u0663",
    "\xb2",
]
COMMANDS = """aux files = model; file data = data; updated file data = <cmf>.upd;
xset SOME (food, rent); xsubset SOME is subset of COM;
method = gragg; steps = 2 4 6; subintervals = 2; automatic accuracy = yes; accuracy figures = 4;
exogenous price(SOME) price 2 income; rest endogenous; swap income = demand("food");
shock price(SOME) = 2*5; ashock price("fuel") = select from coefficient SPEND;
tshock price 1 = select from file data header "SPND"; shock demand 1 = uniform 3;
subtotal price = prices; verbal description = A test;
"""


def mutated(text, pick):
    tokens = TOKEN.findall(text)
    words = [n for n, token in enumerate(tokens) if not token.isspace()]
    for _ in range(pick.choice([1, 1, 2, 3])):
        at, other = pick.choice(words), pick.choice(words)
        # A name in place of a name still parses, and so reaches the later stages.
        alike = [t for t in tokens if t[:1].isalpha() == tokens[at][:1].isalpha() and t.strip()]
        tokens[at] = pick.choice(
            [
                "",
                tokens[at] * 2,
                tokens[other],
                pick.choice(STRAYS),
                *pick.choices(alike or [""], k=4),
            ]
        )
    return "".join(tokens)


def survives(*arguments):
    Path("out.csv").unlink(missing_ok=True)
    result = CliRunner().invoke(main, [*arguments, "-o", "out.csv"], catch_exceptions=False)
    if result.exit_code == 0:
        assert all(value - value == 0 for value in read_table("out.csv").values())
    else:
        assert result.exit_code == 1
        assert "error: " in result.stderr
        assert not Path("out.csv").exists()


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_damaged_models(orlang, path):
    model, _, check = path.read_text().partition("![[! check")
    lines = check.partition("!]]!")[0].splitlines()[1:]
    Path("c.cls").write_text("\n".join(line for line in lines if line.endswith(";")))
    for seed in range(ROUNDS):
        Path("m.tab").write_text(
            mutated(model, random.Random(f"{path.stem}{seed}")), encoding="utf-8"
        )
        survives("solve", "m.tab", "c.cls")


def test_damaged_reads(household):
    model = Path("model.tab").read_text()
    for seed in range(10 * ROUNDS):
        Path("model.tab").write_text(mutated(model, random.Random(seed)), encoding="utf-8")
        survives("solve", *household)


def test_damaged_command_files(orlang, household):
    Path("sim.cmf").write_text(COMMANDS)
    orlang("run", "sim.cmf")
    for seed in range(15 * ROUNDS):
        # Nothing here can spell a path outside the test's folder.
        text = re.sub(r"[/\\]", " ", mutated(COMMANDS, random.Random(seed)))
        Path("sim.cmf").write_text(text.replace("99999", "9"), encoding="utf-8")
        survives("run", "sim.cmf")


def test_damaged_har_files(orlang, household):
    orlang("data", "convert", "data", "good.har")
    content = Path("good.har").read_bytes()
    for seed in range(15 * ROUNDS):
        pick, damaged = random.Random(seed), bytearray(content)
        at = pick.randrange(len(content))
        damaged[at : at + pick.choice([1, 1, 1, 4, 400])] = bytes(
            [pick.choice([0, 1, 2, 127, 255])]
        )
        Path("bad.har").write_bytes(damaged)
        survives("solve", *household, "--file", "data=bad.har")
