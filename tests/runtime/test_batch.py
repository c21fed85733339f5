"""Batches: in one process apart, on local workers, and on a real scheduler with two workers on loopback."""

import importlib.util
import json
import os
import socket
import subprocess
import sys
import time

import psutil
import pytest
import trimesh
from distributed import Client

import gnpp
from gnpp.base.bundled import bundled
from gnpp.runtime import batch, worker


class Mishap:
    """In place of a problem: unpacking it makes this call in the solving process."""

    def __init__(self, function, *arguments):
        self.call = function, arguments

    def __reduce__(self):
        return self.call


def single():
    return gnpp.load(*bundled("single").files)


def solving_processes(parent=None):
    children = psutil.Process(parent).children(recursive=True)
    return [child for child in children if child.status() != "zombie" and "worker.serve" in " ".join(child.cmdline())]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


@pytest.fixture
def unrehearsed(monkeypatch):
    """Saves seconds for each process that is only there to die."""
    monkeypatch.setattr(worker, "_PROGRAM", "from gnpp.runtime import worker; worker._rehearse = str; worker.serve()")


def test_a_crash_or_an_error_costs_only_its_own_result(unrehearsed):
    problems = [Mishap(int, "x"), "problem.pddl", Mishap(os._exit, 7), single()]
    faulty, wrong, crashed, fine = gnpp.solve_many(problems, seed=3, timeout=600, workers=1)
    assert "ValueError" in str(faulty.error) and isinstance(wrong.error, gnpp.InputError)
    assert "exited with code 7" in str(crashed.error) and crashed.solution is None
    assert (fine.position, fine.error) == (3, None)
    assert fine.solution.time.tolist() == gnpp.solve(single(), seed=3).time.tolist()
    assert not solving_processes()


def test_a_run_that_ignores_its_deadline_is_ended(unrehearsed, monkeypatch):
    monkeypatch.setattr(worker, "_GRACE", 0.1)
    (result,) = gnpp.solve_many([Mishap(time.sleep, 1000)], timeout=0.1, workers=1)
    assert "signal 9" in str(result.error) and "0.1 s allowed" in str(result.error)


def test_local_workers_deliver_what_is_under_way_when_the_source_fails():
    def problems():
        yield single()
        raise FileNotFoundError("no more scenes")

    results = gnpp.solve_many(problems(), workers=2)
    assert next(results).solution.status == "solved"
    with pytest.raises(FileNotFoundError, match="no more scenes"):
        next(results)
    assert not solving_processes()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"engine": "mtbs"}, "did you mean 'mbts'"),
        ({"lader": "paper"}, "did you mean 'ladder'"),
        ({"workers": 0}, "at least 1"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:0"}, "not both"),
        ({"database": "learnt.db"}, "cannot be used in a batch"),
    ],
)
def test_bad_settings_are_refused_at_the_call(arguments, words):
    with pytest.raises(gnpp.InputError, match=words):
        gnpp.solve_many([], **arguments)


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(gnpp.InputError, match=r"gnpp\[batch\]"):
        gnpp.solve_many([], workers=2)
    assert list(gnpp.solve_many([], workers=1)) == []


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(batch, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        with pytest.raises(gnpp.InputError, match=f"no Dask scheduler answers at {address}"):
            list(gnpp.solve_many([], scheduler=address))


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address, and its process followed by those of two workers."""
    processes, contact = [], tmp_path / "scheduler.json"

    def start(role, *words):
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *loopback, *words]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", contact)
        address = json.loads(wait_for(lambda: contact.exists() and contact.read_text()))["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


OWN_CODE = """
import gnpp

@gnpp.relation("body")
def low(body):
    return gnpp.Residual(at_most=body.position[2] - CEILING)

CEILING = 1.0
"""


def problem_without_its_files(folder, monkeypatch):
    """It was read from a mesh and a module that are gone."""
    trimesh.creation.icosphere(1, 0.05).export(mesh := folder / "stone.stl")
    (source := folder / "own_code.py").write_text(OWN_CODE)
    spec = importlib.util.spec_from_file_location("own_code", source)
    monkeypatch.setitem(sys.modules, "own_code", module := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(module)
    domain, problem, scene = bundled("single").files
    scene = gnpp.Scene.load(scene).add_fixed("stone", mesh=mesh, position=[0.7, 0, 0.3])
    scene.bind("(on ?b ?s)", "(rest ?b ?s)", "(low ?b)")
    loaded = gnpp.load(domain, problem, scene, relations=[module.low])
    mesh.unlink()
    source.unlink()
    return loaded


def test_a_cluster_needs_no_files_and_survives_a_killed_worker(cluster, tmp_path, monkeypatch):
    address, (scheduler, doomed, _) = cluster
    problem = problem_without_its_files(tmp_path, monkeypatch)
    (ladder := tmp_path / "ladder.yaml").write_text("- without: [robot]")

    def problems():
        ladder.unlink()
        yield from [problem, problem]
        wait_for(lambda: solving_processes(doomed.pid))  # It dies with a problem in hand.
        doomed.kill()
        yield from [problem, problem]

    results = list(gnpp.solve_many(problems(), scheduler=address, ladder=ladder))
    assert doomed.poll() is not None and sorted(result.position for result in results) == [0, 1, 2, 3]
    assert all(result.error is None and gnpp.check(problem, result.solution).valid for result in results)

    monkeypatch.setattr(batch, "_CONNECT_SECONDS", 1)
    results = gnpp.solve_many([problem] * 3, scheduler=address)
    assert next(results).solution.status == "solved"
    scheduler.kill()
    with pytest.raises(ConnectionError, match="scheduler was lost"):
        list(results)
