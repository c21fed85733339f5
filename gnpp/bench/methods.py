"""A method is an engine with its options, written as `mbts`, `trn` or `gnpp:ladder=paper,screening=false`."""

from __future__ import annotations

from typing import Any, NamedTuple

from gnpp.base.errors import InputError, unknown
from gnpp.engines import ENGINES
from gnpp.runtime.solving import option_of

_AS_PRINTED = {"improved": False, "ladder": "paper"}
VARIANTS: dict[str, dict[str, Any]] = {
    **{letters: _AS_PRINTED | {"ablation": letters} for letters in ("t", "tr", "trn", "trng")},
    **{
        f"trn{number}": _AS_PRINTED | {"ablation": "trn", "ladder": f"without-no-{relaxation}"}
        for number, relaxation in enumerate(("collision", "time", "robot"), 1)
    },
}
"""The columns of the paper's tables, as options of the main engine."""


class Method(NamedTuple):
    name: str
    engine: str
    options: dict[str, Any]


def method_of(words: str) -> Method:
    base, _, settings = words.partition(":")
    if base not in ENGINES and base not in VARIANTS:
        raise InputError(unknown("engine", base, [*ENGINES, *VARIANTS]))
    options = VARIANTS.get(base, {}) | dict(map(option_of, settings.split(",") if settings else ()))
    return Method(words, base if base in ENGINES else "gnpp", options)
