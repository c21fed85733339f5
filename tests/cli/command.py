"""Running `gnpp` in a process of its own, and problems to run it on."""

import os
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import gnpp
from gnpp.base.bundled import bundled

PATIENCE = 600
"""Seconds: enough for a busy machine that has nothing compiled yet."""


def files_of(name):
    return [str(file) for file in bundled(name).files]


@contextmanager
def started(folder, *words, **environment):
    """The command in a process group of its own, with `folder` as its working and its temporary folder."""
    settings = {"TMPDIR": str(folder), "PYTHONPATH": str(Path(gnpp.__file__).parent.parent)} | environment
    command, pipe = [sys.executable, "-m", "gnpp", *map(str, words)], subprocess.PIPE
    with subprocess.Popen(
        command, cwd=folder, env=os.environ | settings, stdout=pipe, stderr=pipe, text=True, start_new_session=True
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, 9)


def assert_no_process_left(process):
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


def endless_search(folder):
    """Forty lamps switch in pairs and one alone must be lit: no search finds that out in a lifetime."""
    lamps = [f"l{index}" for index in range(40)]
    actions = "".join(
        f"""(:action switch{index} :parameters (?a ?b) :precondition (and (next ?a ?b) {first[0]} {second[0]})
          :effect (and {first[1]} {second[1]}))"""
        for index, (first, second) in enumerate((a, b) for a in _switchings("?a") for b in _switchings("?b"))
    )
    chain = " ".join(f"(next {a} {b})" for a, b in zip(lamps, [*lamps[1:], lamps[0]]))
    dark = " ".join(f"(not (lit {lamp}))" for lamp in lamps[1:])
    return _written(
        folder,
        f"(define (domain lamps) (:predicates (lit ?a) (next ?a ?b)) {actions})",
        f"(define (problem p) (:domain lamps) (:objects {' '.join(lamps)}) (:init {chain})"
        f" (:goal (and (lit l0) {dark})))",
    )


def slow_translation(folder):
    """An effect with millions of instances, just within the limit."""
    things = [f"t{index}" for index in range(13)]
    every = "?a ?b ?c ?d"
    return _written(
        folder,
        f"""(define (domain many) (:predicates (done) (tied {every}))
          (:action do :parameters (?x ?y)
           :effect (and (done) (forall ({every}) (when (tied {every}) (not (done)))))))""",
        f"(define (problem p) (:domain many) (:objects {' '.join(things)}) (:init) (:goal (done)))",
    )


def _switchings(lamp):
    lit, dark = f"(lit {lamp})", f"(not (lit {lamp}))"
    return [(lit, dark), (dark, lit)]


def _written(folder, domain, problem):
    scene = "format: 1\nrobots:\n  arm: {model: panda, position: [0, 0, 0]}\n"
    texts = {"domain.pddl": domain, "problem.pddl": problem, "scene.yaml": scene}
    for name, text in texts.items():
        (folder / name).write_text(text)
    return list(texts)
