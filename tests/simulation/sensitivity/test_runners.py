"""Real processes, and a real Dask cluster that listens on loopback only."""

import contextlib
import multiprocessing
import os
import signal
import socket
from pathlib import Path

import pytest

from orani_lang.simulation.sensitivity import cluster, local
from orani_lang.simulation.sensitivity.study import Study

KILL = getattr(signal, "SIGKILL", signal.SIGTERM)
RUN = ("A = triangular +-50% independently; B = uniform 4 to 12; x = uniform +-2", "--draws", 32)


def after_draws(monkeypatch, count, action):
    take, taken = Study._take, []

    def counting(study, draw):
        take(study, draw)
        taken.append(draw.number)
        if len(taken) == count:
            action()

    monkeypatch.setattr(Study, "_take", counting)
    return taken


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """Its workers start in an empty folder with a cache of their own, so none sees our files."""
    distributed = pytest.importorskip("distributed")
    elsewhere = tmp_path_factory.mktemp("workers")
    with (
        contextlib.chdir(elsewhere),
        distributed.LocalCluster(
            host="127.0.0.1",
            protocol="tcp",
            n_workers=2,
            threads_per_worker=2,
            dashboard_address=None,
            worker_dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(elsewhere),
            env={"ORLANG_CACHE": str(elsewhere / "cache")},
        ) as started,
        distributed.Client(started, set_as_default=False) as connected,
        contextlib.chdir(tmp_path_factory.getbasetemp()),
    ):
        yield connected


def test_a_cluster_gives_the_local_figures_though_a_worker_is_killed(folder, client, tmp_path):
    Path("s.csv").write_text("COM,value\nc,0.25\na,0.7\n")
    Path("m.shk").write_text("shock x = 10; shock s = file s.csv;")
    table = folder.statistics(*RUN, "--jobs", 2, status=1)
    assert set(table["basis"]) == {"BIASED: 8 of 32 draws failed"}
    assert table.loc["sc", "mean"] == 0.25
    expected, grave, kill = Path("out.csv").read_bytes(), tmp_path / "killed", KILL
    Path("out.csv").unlink()
    assert not any(client.run(os.path.exists, "data.har").values())

    def die_at_draw_ten():
        solve = cluster.solve_draw

        def fatal(job, number, values):
            if number == 10 and not grave.exists():
                grave.write_text(str(os.getpid()))
                os.kill(os.getpid(), kill)
            return solve(job, number, values)

        cluster.solve_draw = fatal

    client.run(die_at_draw_ten)
    workers = client.run(os.getpid).values()
    folder.statistics(*RUN, "--scheduler", client.scheduler.address, status=1)
    assert int(grave.read_text()) in workers
    assert Path("out.csv").read_bytes() == expected


def test_workers_of_another_release_are_refused(folder, client, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "0.0.0")
    told = folder.run(
        RUN[0], "--draws", 2, "--scheduler", client.scheduler.address, status=1
    ).stderr
    assert "and this is 0.0.0" in told


def test_a_scheduler_that_does_not_answer_is_named(folder, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_PATIENCE", 0.2)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        told = folder.run(*RUN, "--scheduler", address, status=1).stderr
    assert f"cannot reach a Dask scheduler at {address}" in told


def test_a_killed_local_process_costs_no_draw(folder, monkeypatch):
    others, environment = set(multiprocessing.active_children()), dict(os.environ)
    run = ("A = uniform +-50% independently", "--design", "stroud", "--jobs", 1)
    after_draws(
        monkeypatch, 2, lambda: (set(multiprocessing.active_children()) - others).pop().kill()
    )
    table = folder.statistics(*run)
    assert table.loc["total", "deviation"] ** 2 == pytest.approx(525 / 3)
    assert set(multiprocessing.active_children()) <= others
    assert os.environ == environment


def test_a_draw_that_kills_every_process_is_reported(folder, monkeypatch):
    start = local._Worker.start

    def fatal_to_the_first(worker, job, draw):
        if draw[0] == 0:
            worker._process.kill()
        start(worker, job, draw)

    monkeypatch.setattr(local._Worker, "start", fatal_to_the_first)
    result = folder.run("B = uniform +-1", "--design", "stroud", "--jobs", 1, status=1)
    assert "its process died 3 times" in result.stderr
    assert "INVALID: 1 of 2 draws failed" in result.stdout
