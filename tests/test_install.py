"""The installed package works away from the checkout, with its grammars, templates and models."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ORLANG, read_table

ROOT = Path(__file__).resolve().parent.parent
SIMULATION = ["w/orani78.tab", "w/orani78/short_run.cls", "w/orani78/tariff_cut.shk"]


def run(*command, **environment):
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


def pip(*arguments):
    # The build backend and the dependencies are here already, so nothing is downloaded.
    run(sys.executable, "-m", "pip", *arguments, "--no-deps", "--no-index", "--no-build-isolation")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_init_and_solve(orlang, tmp_path, source):
    project = tmp_path / "project"
    for folder in ("orani_lang", "models"):
        shutil.copytree(
            ROOT / folder, project / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copyfile(ROOT / name, project / name)
    if source == "wheel":
        pip("wheel", str(project), "--wheel-dir", "dist")
        (target,) = map(str, Path("dist").iterdir())
    else:
        git = [
            "git",
            "-C",
            str(project),
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.org",
        ]
        for step in (["init"], ["add", "."], ["commit", "-m", "test"]):
            run(*git, *step)
        target = f"git+{project.as_uri()}"
    pip("install", target, "--target", "site")
    project.rename("moved")
    site = {"PYTHONPATH": str(tmp_path / "site")}

    assert site["PYTHONPATH"] in run(
        sys.executable, "-c", "import orani_lang as o; print(o.__file__)", **site
    )
    run(*ORLANG, "init", "w", **site)
    run(*ORLANG, "solve", *SIMULATION, "-o", "installed.csv", "-o", "report.html", **site)
    orlang("solve", *SIMULATION, "-o", "checkout.csv")
    assert read_table("installed.csv") == pytest.approx(read_table("checkout.csv"))
