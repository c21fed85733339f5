"""Damaged caches, forks, streams that cannot be written, and machines without Fast Downward."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import trimesh
from cells import PATIENCE, actions, errand, solved

import gnpp
from gnpp.base.numba_cache import compiled_modules
from gnpp.base.run import Run
from gnpp.cli.solve import _saved

ROOT = str(Path(gnpp.__file__).parent.parent)


def python(*words, **settings):
    environment = os.environ | {"PYTHONPATH": ROOT} | settings.pop("env", {})
    return subprocess.run(
        [sys.executable, *words], env=environment, stderr=subprocess.PIPE, text=True, check=False, **settings
    )


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_truncated_kernel_is_compiled_again(tmp_path, suffix):
    code = """from gnpp.nlp.system import _accumulate
import numpy as np
_accumulate(np.zeros((0, 5), int), np.zeros(0, int), *[np.zeros((1, 0))] * 3, np.zeros((1, 0, 0)), np.zeros((1, 0)))"""
    assert python("-c", code, env={"GNPP_CACHE": str(tmp_path)}).returncode == 0
    (file,) = tmp_path.rglob(f"*.{suffix}")
    whole = file.stat().st_size
    file.write_bytes(file.read_bytes()[:50])
    assert python("-c", code, env={"GNPP_CACHE": str(tmp_path)}).returncode == 0
    assert file.stat().st_size > whole / 2


def test_the_cache_key_covers_the_constants_that_kernels_import():
    assert {"gnpp.nlp.system", "gnpp.geometry.convex", "gnpp.kinematics.tree"} <= compiled_modules(
        "gnpp.keyframes.kernels"
    )


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_child_that_is_forked_after_a_solve_raises_at_once():
    problem, _ = solved(errand())
    if not (child := os.fork()):
        try:
            gnpp.solve(problem, timeout=20)
        except RuntimeError as refusal:
            os._exit(7 if "forked" in str(refusal) else 1)
        finally:
            os._exit(1)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_or_closed_output_gives_no_traceback():
    with open("/dev/full", "w") as full:
        done = python("-m", "gnpp", "demo", "--list", stdout=full)
    assert done.returncode == 2 and "cannot be written" in done.stderr and "Traceback" not in done.stderr
    assert not python("-m", "gnpp", "demo", "--list", preexec_fn=lambda: os.close(1)).stderr


def test_writing_the_solution_falls_under_the_timeout(tmp_path, monkeypatch):
    import time

    save = gnpp.Solution.save
    monkeypatch.setattr(
        gnpp.Solution, "save", lambda self, path: time.sleep(PATIENCE * (self.status == "solved")) or save(self, path)
    )
    answer = _saved(gnpp.Solution("solved", "gnpp"), tmp_path / "out.json", Run(timeout=0.01))
    assert answer.status == gnpp.Solution.load(tmp_path / "out.json").status == "timeout"


def test_without_fast_downward_pyperplan_searches_and_that_is_said(monkeypatch):
    monkeypatch.setattr("gnpp.logic.search.downward.is_installed", lambda: False)
    monkeypatch.setattr("gnpp.logic.search.downward.search", None)
    heard = []
    _, solution = solved(errand(), progress=heard.append)
    assert len(actions(solution)) == 2 and any("pyperplan" in each.message for each in heard)


def size_of(file, **keys):
    scene = errand().add_fixed("thing", mesh=str(file), position=[1, 1, 0.5], **keys)
    return gnpp.load(scene).layout.bodies["thing"].shape.size


def test_a_glb_is_z_up_as_before_unless_the_scene_says_otherwise(tmp_path):
    trimesh.creation.box([0.1, 0.2, 0.3]).export(file := tmp_path / "thing.glb")
    assert size_of(file) == pytest.approx([0.1, 0.2, 0.3]) and size_of(file, up="y") == pytest.approx([0.1, 0.3, 0.2])


def test_a_dae_part_whose_material_is_missing_is_still_solid(tmp_path):
    parts = [trimesh.creation.box([0.1] * 3).apply_translation([x, 0, 0]) for x in (0, 0.2)]
    text = trimesh.exchange.dae.export_collada(parts).decode()
    before, target, after = text.rpartition('<instance_material symbol="material0" target="#')
    if not target:
        before, target, after = text.rpartition('target="#')
    assert target
    (file := tmp_path / "thing.dae").write_text(f"{before}{target}gone-{after}")
    assert size_of(file) == pytest.approx([0.3, 0.1, 0.1], abs=1e-4)
