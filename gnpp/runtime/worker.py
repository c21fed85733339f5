"""Solving in a warm process apart, so that a problem that crashes or hangs takes nothing else with it."""

from __future__ import annotations

import contextlib
import gc
import os
import pickle
import platform
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any, NamedTuple

from gnpp.base.errors import InputError
from gnpp.base.solution import Solution

# Engines keep their deadline within 2 s. One that is this late never will.
_GRACE = 10.0
_LONGEST_WARM_UP = 600.0
_PROGRAM = "from gnpp.runtime import worker; worker.serve()"


class Job(NamedTuple):
    """`problem` is pickled. `files` has the name and content of the file that an option names."""

    problem: bytes
    engine: str
    seed: int
    timeout: float
    options: Mapping[str, Any]
    files: Mapping[str, tuple[str, bytes]]


class Worker:
    """One process, started when it is first needed and again after it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def solve(self, job: Job) -> Solution | Exception:
        """The solution's `stats` also have `cpu_seconds`, `processor` and, on Linux, `peak_megabytes`."""
        if self._process is None or self._process.poll() is not None:
            self.close()
            self._process = _start()
        process = self._process
        assert process.stdin and process.stdout
        try:
            _send(process.stdin, job)
            with _killed_after(_LONGEST_WARM_UP, process):
                pickle.load(process.stdout)
            began = time.monotonic()
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            return self._obituary(process, "while it was warming up")
        try:
            with _killed_after(job.timeout + _GRACE, process):
                return pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            return self._obituary(process, f"after {time.monotonic() - began:.1f} s, with {job.timeout:g} s allowed")

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            with contextlib.suppress(OSError), process:
                process.kill()

    def _obituary(self, process: subprocess.Popen[bytes], when: str) -> Exception:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(1)
        self.close()
        code = process.wait()
        how = f"exited with code {code}" if code >= 0 else f"was ended by signal {-code} ({signal.strsignal(-code)})"
        return RuntimeError(f"the solving process {how} {when}")


def _start() -> subprocess.Popen[bytes]:
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": paths}
    command = [sys.executable, "-P", "-c", _PROGRAM]
    # In a session of its own, Ctrl-C reaches only the caller, who then closes it.
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, start_new_session=True)


@contextlib.contextmanager
def _killed_after(seconds: float, process: subprocess.Popen[bytes]) -> Iterator[None]:
    timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), process.kill)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _send(stream: IO[bytes], message: object) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


def serve() -> None:
    """The process itself. It answers each job twice: when it is warm, and when it is done."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must not mix with the answers.
    gc.set_threshold(50_000, 20, 20)
    threading.Thread(target=_end_with, args=[os.getppid()], daemon=True).start()
    warm: set[str] = set()
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            job: Job = pickle.load(sys.stdin.buffer)
            if job.engine not in warm:
                _rehearse(job.engine)
                warm.add(job.engine)
            _send(answers, None)
            _send(answers, _answer(job))


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _rehearse(engine: str) -> None:
    """Imports, compiling and loading kernels must not count against the first problem's time."""
    import networkx  # noqa: F401

    from gnpp.base.run import Run
    from gnpp.runtime.warm_up import rehearse

    rehearse(Run(timeout=_LONGEST_WARM_UP), engine)
    gc.collect()
    gc.freeze()


def _answer(job: Job) -> Solution | Exception:
    from gnpp.runtime.solving import solve

    try:
        problem, options = pickle.loads(job.problem), dict(job.options)
        with tempfile.TemporaryDirectory() as folder:
            for option, (name, content) in job.files.items():
                options[option] = file = Path(folder, f"{option}-{name}")
                file.write_bytes(content)
            return _measured(lambda: solve(problem, job.engine, job.seed, job.timeout, **options))
    except InputError as fault:
        return fault
    except Exception as fault:  # It may be of a class that the caller cannot unpickle.
        error = RuntimeError(f"{type(fault).__name__}: {fault}")
        error.add_note(traceback.format_exc())
        return error


def _measured(solve: Callable[[], Solution]) -> Solution:
    gc.collect()
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # Linux then forgets the peak so far.
    began = sum(os.times()[:4])
    solution = solve()
    solution.stats.update(cpu_seconds=round(sum(os.times()[:4]) - began, 2), processor=processor())
    if kilobytes := _system_fact("/proc/self/status", r"VmHWM:\s*(\d+)"):
        solution.stats["peak_megabytes"] = round(int(kilobytes) / 1024)
    return solution


def processor() -> str:
    return _system_fact("/proc/cpuinfo", r"model name\s*: (.*)") or platform.processor() or platform.machine()


def _system_fact(file: str, pattern: str) -> str | None:
    try:
        found = re.search(pattern, Path(file).read_text())
    except OSError:
        return None
    return found[1] if found else None
