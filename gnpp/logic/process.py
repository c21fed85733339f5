"""A child process that talks through pipes alone and never outlives the call."""

import contextlib
import math
import subprocess
import sys
from collections.abc import Mapping

from gnpp.base.run import OutOfTime, Run

MAX_MEMORY_BYTES = 4 * 2**30
_LONGEST_WAIT = 1e6


def run_child(
    command: list[str], text: str, run: Run, environment: Mapping[str, str] | None = None
) -> subprocess.CompletedProcess[str]:
    """Feed `text` to the command and collect its output; raises OutOfTime at the run's deadline."""
    run.check_time()
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment, encoding="utf-8") as child:
        try:
            seconds = min(max(run.remaining, 0), _LONGEST_WAIT)
            _limit(child.pid, seconds)
            with run.on_stop(child.kill):
                output, errors = child.communicate(text, timeout=seconds)
        except subprocess.TimeoutExpired:
            raise OutOfTime from None
        finally:
            child.kill()
            child.wait()
    if child.returncode:
        run.check_time()
    return subprocess.CompletedProcess(command, child.returncode, output, errors)


def _limit(pid: int, seconds: float) -> None:
    """Have the kernel end the child in time even if this process is killed outright."""
    if sys.platform == "linux":
        import resource

        limits = {resource.RLIMIT_CPU: math.ceil(seconds) + 1, resource.RLIMIT_AS: MAX_MEMORY_BYTES}
        for kind, limit in {**limits, resource.RLIMIT_CORE: 0}.items():
            with contextlib.suppress(OSError, ValueError):  # The user's own limit may be lower already.
                resource.prlimit(pid, kind, (limit, limit))
