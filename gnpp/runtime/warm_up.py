"""Getting ready to plan: translating while imports run, and compiling everything on the first run."""

import hashlib
import importlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from gnpp.base.bundled import bundled
from gnpp.base.errors import InputError
from gnpp.base.files import read_cached, write_cached
from gnpp.base.run import Run
from gnpp.checking.loading import load
from gnpp.engines import ENGINES
from gnpp.logic.pddl.scope import WHOLE
from gnpp.logic.pddl.task import translate
from gnpp.robot_free.problem import RobotFreeProblem
from gnpp.scene.problem import Problem
from gnpp.scene.scope import first_scope

# Its straight path is blocked, so solving it calls every kernel.
_REHEARSAL = "wall"
_WITH_KERNELS = ("keyframes.kernels", "kinematics.proximity", "motion.timing.profile")
_compiled: set[str] = set()


@contextmanager
def warm_up(problem: Problem | RobotFreeProblem, run: Run) -> Iterator[None]:
    """The translator works in a process of its own while the body does its imports."""
    with ThreadPoolExecutor(1) as pool:
        translation = pool.submit(
            translate, problem.pddl, run, first_scope(problem) if isinstance(problem, Problem) else WHOLE
        )
        try:
            yield
            translation.result()
        except BaseException:
            run.stop()
            raise
    if isinstance(problem, Problem) and (marker := _marker()) not in _compiled and read_cached(marker) is None:
        run.tell("note", "first run on this machine: compiling the kernels, which takes about 20 s and is done once")
        rehearse(run)
        write_cached(marker, b"")
        _compiled.add(marker)  # Remembered here too, in case the cache cannot be written.


def rehearse(run: Run, engine: str = "gnpp") -> None:
    """Everything at once, so that no later scene of boxes waits for a compiler or an import."""
    from gnpp.relations.compiled import compile_for_boxes

    with ThreadPoolExecutor(1) as pool:  # XLA compiles outside the interpreter's lock, beside Numba.
        relations = pool.submit(compile_for_boxes, run)
        try:
            problem = load(*bundled(_REHEARSAL).files)
            for name in dict.fromkeys(["gnpp", engine]):
                module = importlib.import_module(f"gnpp.engines.{ENGINES[name]}")
                with suppress(InputError):  # An engine need not take this scene.
                    next(module.solutions(problem, Run(0, run.remaining), module.Options()))
            relations.result()
        except BaseException:
            run.stop()
            raise
    run.check_time()


@cache
def _marker() -> str:
    """A name that changes whenever something has to be compiled again."""
    import jax
    import numba

    from gnpp.base.numba_cache import source_key
    from gnpp.relations.compiled import source_digest

    installed = Path(__file__).parents[1] / "kinematics" / "tree.py"
    keys = [source_key(f"gnpp.{module}") for module in _WITH_KERNELS]
    parts = jax.__version__, numba.__version__, keys, source_digest(), installed, installed.stat().st_mtime
    return f"compiled-{hashlib.sha256(repr(parts).encode()).hexdigest()[:32]}"
