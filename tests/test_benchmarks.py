import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(sys.platform == "win32", reason="the benchmarks use wait4")
def test_the_benchmarks_run_and_skip_what_they_lack(tmp_path):
    options = ["readme", "check-gtap", "--repeats", "1", "--cap", "0", "--published", str(tmp_path)]
    command = [sys.executable, "-m", "benchmarks", *options]
    run = subprocess.run(command, cwd=Path(__file__).parent.parent, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert run.stdout.count("| readme |") == 2
    assert "check-gtap: skipped" in run.stderr
