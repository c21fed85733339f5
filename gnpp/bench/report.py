"""Everything that is written from an experiment's saved rows."""

from gnpp.base.files import write_whole
from gnpp.bench.cells import cells_of
from gnpp.bench.experiment import Experiment
from gnpp.bench.plots import plot
from gnpp.bench.tables import cells_csv, markdown, rows_csv


def write_report(experiment: Experiment) -> str:
    """Write STUDY.md, STUDY.csv, STUDY-runs.csv and STUDY.png for each study that has rows, and give the Markdown."""
    texts = []
    for study in experiment.studies:
        cells = cells_of(study, experiment)
        if rows := [row for cell in cells.values() for row in cell.rows]:
            texts.append(markdown(study, cells, experiment.settings))
            write_whole(experiment.folder / f"{study.name}.md", texts[-1])
            write_whole(experiment.folder / f"{study.name}.csv", cells_csv(cells))
            write_whole(experiment.folder / f"{study.name}-runs.csv", rows_csv(rows))
            write_whole(experiment.folder / f"{study.name}.png", plot(study, cells, experiment.settings.timeout))
    return "\n".join(texts)
