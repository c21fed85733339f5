"""A study's cells as Markdown and as CSV."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from typing import Any

from gnpp.bench.cells import Cells, Figure, TableEntry, figure_of, printed_lengths
from gnpp.bench.experiment import Settings
from gnpp.bench.rows import Row
from gnpp.bench.studies import Study

STAGES = ("start-up", "search", "feasibility", "conflict extraction", "paths", "check")
_FIGURES = ("seconds", "cpu_seconds", "nlps", "logical_plans", "actions", "motion_seconds", "peak_megabytes")
_FAILED = "–"


def markdown_table(header: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in (header, ["---"] * len(header), *lines))


def markdown(study: Study, cells: Cells, settings: Settings) -> str:
    processors = sorted({row.processor for cell in cells.values() for row in cell.rows} - {""})
    legend = [
        f"{settings.seeds} seed{'s' * (settings.seeds > 1)} and a limit of {settings.timeout:g} s"
        f"{', on ' * bool(processors)}{' and '.join(processors)}.",
        "Figures are the mean ± standard deviation of the solved runs; k/n says that only k of n runs were solved.",
        f"{_FAILED} marks fewer than 70% solved, and ? what has not been run.",
    ]
    if unfinished := sum(settings.goes_on_after(cell.rows) for cell in cells.values()):
        legend.append(
            f"Seeds are still to be run in {unfinished} of {len(cells)} cells; a figure without ± is one run."
        )
    if any(cell.printed is not None for cell in cells.values()):
        legend.append("In brackets are the paper's figures: 10 seeds and 100 s, on other scenes and another machine.")
    parts = [
        f"## {study.title}\n",
        "\n".join(legend) + "\n",
        f"Seconds:\n\n{_grid(study, cells, _seconds, with_lengths=True)}",
        f"NLPs:\n\n{_grid(study, cells, _nlps, with_lengths=False)}",
        f"Seconds by stage, summed over the problems that each method solved:\n\n{_totals(study, cells)}",
    ]
    return "\n".join(parts)


def cells_csv(cells: Cells) -> str:
    lines = []
    for (problem, method), cell in cells.items():
        line: dict[str, Any] = {
            "problem": problem,
            "method": method,
            "runs": len(cell.rows),
            "solved": len(cell.solved),
        }
        for name in _FIGURES:
            values = cell.figure(name) or (None, None)
            line[name], line[f"{name}_sd"] = (value and round(value, 4) for value in values)
        line["paper_nlps"], line["paper_seconds"] = cell.printed or (None, None)
        lines.append(line)
    return _csv(lines)


def rows_csv(rows: Iterable[Row]) -> str:
    lines = []
    for row in rows:
        line: dict[str, Any] = asdict(row) | {"message": " ".join(row.message.split("\n"))}
        stages = dict.fromkeys(STAGES) | line.pop("stage_seconds")
        lines.append(line | {f"{stage.replace(' ', '_').replace('-', '_')}_seconds": s for stage, s in stages.items()})
    return _csv(lines)


def _csv(lines: list[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for line in lines for key in line)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(lines)
    return text.getvalue()


def _grid(study: Study, cells: Cells, show: Callable[[TableEntry], str], with_lengths: bool) -> str:
    lines = []
    for problem in study.problems:
        own = [cells[problem.name, method.name] for method in study.methods]
        shortest = min((row.actions or 0 for cell in own for row in cell.solved), default=_FAILED)
        printed = printed_lengths(problem) if any(cell.printed is not None for cell in own) else None
        lengths = [f"{shortest} [{printed[1]}]" if printed else shortest] if with_lengths else []
        lines.append([problem.name, *lengths, *map(show, own)])
    return markdown_table(["Problem", *["Actions"] * with_lengths, *(method.name for method in study.methods)], lines)


def _seconds(cell: TableEntry) -> str:
    return _ours(cell, cell.figure("seconds"), lambda mean: 2 if mean < 1 else 1) + _theirs(cell, 1)


def _nlps(cell: TableEntry) -> str:
    return _ours(cell, cell.figure("nlps"), lambda _: 0) + _theirs(cell, 0)


def _ours(cell: TableEntry, figure: Figure | None, digits_for: Callable[[float], int]) -> str:
    if not cell.rows:
        return "?"
    if not cell.solved:
        return " / ".join(sorted({row.status.replace("_", " ") for row in cell.rows} - {"timeout"})) or _FAILED
    share = f" ({len(cell.solved)}/{len(cell.rows)})" * (len(cell.solved) < len(cell.rows))
    if not cell.counts_as_solved:
        return _FAILED + share
    if figure is None:
        return "none" + share
    digits = digits_for(figure.mean)
    return " ± ".join(f"{value:.{digits}f}" for value in figure if value is not None) + share


def _theirs(cell: TableEntry, index: int) -> str:
    if cell.printed is None or (cell.printed and cell.printed[index] is None):
        return ""
    return f" [{f'{cell.printed[index]:g}' if cell.printed else _FAILED}]"


def _totals(study: Study, cells: Cells) -> str:
    lines = []
    for method in study.methods:
        own = [cells[problem.name, method.name] for problem in study.problems]
        solved = [cell for cell in own if cell.counts_as_solved]
        printed = [cell.printed for cell in own if cell.printed is not None]
        count = f"{len(solved)} of {sum(bool(cell.rows) for cell in own)}"
        count += f" [{sum(map(bool, printed))} of {len(printed)}]" * bool(printed)
        nlps, seconds = (_sum(cell.figure(name) for cell in solved) for name in ("nlps", "seconds"))
        stages = [
            _sum(figure_of(row.stage_seconds.get(stage, 0) for row in cell.solved) for cell in solved)
            for stage in STAGES
        ]
        times = [f"{value:.1f}" for value in (seconds, *stages, max(seconds - sum(stages), 0))]
        peak = max((row.peak_megabytes or 0 for cell in own for row in cell.rows), default=0)
        lines.append([method.name, count, f"{nlps:.0f}", *times, peak or "?"])
    return markdown_table(
        ["Method", "Solved", "NLPs", "Seconds", *map(str.capitalize, STAGES), "Other", "Peak MB"], lines
    )


def _sum(figures: Iterable[Figure | None]) -> float:
    return sum(figure.mean for figure in figures if figure)
