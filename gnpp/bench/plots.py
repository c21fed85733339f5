"""A study's cells as a picture."""

import io
import itertools

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, MaxNLocator, NullFormatter

from gnpp.bench.cells import Cells
from gnpp.bench.studies import SERIES, Study


def plot(study: Study, cells: Cells, timeout: float) -> bytes:
    """A PNG: time against size for the scaling study, and else problems solved against time."""
    names = {problem.name for problem in study.problems}
    series = [what for what, sizes in SERIES.items() if study.name == "scaling" and names & sizes.keys()]
    figure = Figure(figsize=(9, 4.5), dpi=120, layout="constrained")
    figure.suptitle(study.title)
    for axes, what in itertools.zip_longest(figure.subplots(1, len(series) or 1, squeeze=False)[0], series):
        if what:
            _time_against_size(axes, what, study, cells)
        else:
            _solved_against_time(axes, study, cells, timeout)
        axes.grid(alpha=0.3)
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return picture.getvalue()


def _solved_against_time(axes: Axes, study: Study, cells: Cells, timeout: float) -> None:
    """A run counts as its share of its problem's runs."""
    times = [row.seconds for cell in cells.values() for row in cell.solved if row.seconds]
    first, last = min(times, default=1.0) / 1.5, max([*times, min(timeout, 1e4)])
    for method, style in zip(study.methods, itertools.cycle(("-", "--", "-."))):
        own = [cells[problem.name, method.name] for problem in study.problems]
        steps = sorted((row.seconds or first, 1 / len(cell.rows)) for cell in own for row in cell.solved)
        solved = [0.0, *itertools.accumulate(share for _, share in steps)]
        seconds = [first, *(time for time, _ in steps), last]
        axes.step(seconds, [*solved, solved[-1]], where="post", linestyle=style, label=method.name)
    axes.set(xscale="log", xlabel="seconds", ylabel="problems solved", ylim=(0, len(study.problems) * 1.04))
    _label_plainly(axes.xaxis)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))


def _time_against_size(axes: Axes, what: str, study: Study, cells: Cells) -> None:
    sizes = {name: size for name, size in SERIES[what].items() if any(name == each.name for each in study.problems)}
    for method in study.methods:
        own = {size: cells[name, method.name] for name, size in sizes.items()}
        times = {size: time for size, cell in own.items() if cell.counts_as_solved and (time := cell.figure("seconds"))}
        means, deviations = [time.mean for time in times.values()], [time.deviation or 0 for time in times.values()]
        axes.errorbar(list(times), means, deviations, marker="o", capsize=3, label=method.name)
        if printed := {size: cell.printed[1] for size, cell in own.items() if cell.printed}:
            axes.plot(list(printed), list(printed.values()), "s:", color="gray", label="the paper, on its machine")
    axes.set(xlabel=what, xticks=list(sizes.values()), ylabel="seconds")
    if any(len(line.get_xydata()) for line in axes.lines):  # type: ignore[arg-type]
        axes.set_yscale("log")
        _label_plainly(axes.yaxis)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2)


def _label_plainly(axis: Axis) -> None:
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FormatStrFormatter("%g"))
    axis.set_minor_formatter(NullFormatter())
