"""Outputs appear whole or not at all, and the cache can do no harm."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.support import ORLANG, read_table

CPI = 100 * (1.1**0.5 - 1)
LARGE = """Set A size 700; Variable (all,i,A)(all,j,A) x(i,j); e;
Equation E_x (all,i,A)(all,j,A) x(i,j) = e/(7 + $POS(i)*$POS(j));"""
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and resource limits")


@pytest.fixture
def large(orlang):
    Path("m.tab").write_text(LARGE)
    Path("c.cls").write_text("exogenous e; rest endogenous; shock e = 1; method = johansen;")
    Path("a.sl4").write_text("old")
    Path("b.csv").write_text("old")
    return [*ORLANG, "solve", "m.tab", "c.cls", "-o", "a.sl4", "-o", "b.csv"]


def limited(kind, size):
    import resource

    return lambda: resource.setrlimit(getattr(resource, kind), (size, size))


@posix
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_run_stopped_while_writing_leaves_the_old_outputs(large, stop):
    with subprocess.Popen(large, stderr=subprocess.PIPE, text=True) as run:
        while not list(Path().glob(".*/a.sl4")) and run.poll() is None:
            time.sleep(0.002)
        run.send_signal(getattr(signal, stop))
        assert "Traceback" not in run.communicate()[1]
    assert run.returncode != 0
    assert Path("a.sl4").read_text() == Path("b.csv").read_text() == "old"
    assert stop == "SIGKILL" or sorted(os.listdir()) == ["a.sl4", "b.csv", "c.cls", "m.tab"]


@posix
def test_a_full_disk_leaves_the_old_outputs(large):
    run = subprocess.run(
        large, capture_output=True, text=True, preexec_fn=limited("RLIMIT_FSIZE", 5_000_000)
    )
    assert run.returncode == 1
    assert "error: cannot write b.csv" in run.stderr
    assert Path("a.sl4").read_text() == Path("b.csv").read_text() == "old"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
@pytest.mark.parametrize(
    "statement",
    [
        "Set B size 60000; Coefficient T; Formula T = sum(i,B, sum(j,B, ABS($POS(i) - $POS(j))));",
        "Equation E_e e = sum(i,A, sum(j,A, x(i,j))); Variable (all,i,A)(all,j,A) y(i,j); f;"
        "Equation E_y (all,i,A)(all,j,A) y(i,j) = f + sum(k,A, sum(l,A, x(k,l)));",
    ],
)
def test_work_beyond_a_memory_cap_is_refused(large, statement):
    Path("m.tab").write_text(LARGE + statement)
    cap = limited("RLIMIT_AS", 3_000_000_000)
    run = subprocess.run(large, capture_output=True, text=True, preexec_fn=cap, timeout=120)
    assert run.returncode == 1
    assert "memory" in run.stderr
    assert "Traceback" not in run.stderr


def solve_at_once(household, cache, count):
    environment = os.environ | {"ORLANG_CACHE": str(cache)}
    command = [*ORLANG, "solve", *household, "-o", "out.csv"]
    runs = [
        subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) for _ in range(count)
    ]
    assert [run.wait() for run in runs] == [0] * count
    assert read_table("out.csv")["cpi", ""] == pytest.approx(CPI)
    Path("out.csv").unlink()


def test_a_shared_damaged_or_unusable_cache_does_no_harm(household):
    cache = Path("cache")
    solve_at_once(household, cache, 2)
    stored = {path: path.read_bytes() for path in cache.iterdir()}
    assert stored
    for damage in (
        lambda b: b[: len(b) // 2],
        lambda b: b.replace(b"price", b"prize").replace(b"sum", b"mus"),
    ):
        for path, content in stored.items():
            path.write_bytes(damage(content))
        solve_at_once(household, cache, 1)
    # Folders in the entries' places stop writing even where permissions do not apply.
    for path in stored:
        path.unlink()
        path.mkdir()
    solve_at_once(household, cache, 1)
    solve_at_once(household, "model.tab/cache", 1)


def test_an_edit_to_an_included_file_is_never_hidden_by_the_cache(orlang, household):
    Path("outer.tab").write_text('Include "model.tab";')
    orlang("solve", "outer.tab", *household[1:])
    Path("model.tab").write_text(Path("model.tab").read_text().replace("TOTAL*cpi", "TOTAL*cpi/2"))
    orlang("solve", "outer.tab", *household[1:], "-o", "out.csv")
    assert read_table("out.csv")["cpi", ""] == pytest.approx(10)
