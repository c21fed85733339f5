"""`gnpp bench`: end to end on real runs, and its bookkeeping on scripted ones."""

import csv
import json
import shutil

import numpy as np
import pytest
from PIL import Image

import gnpp
from gnpp.base.bundled import bundled
from gnpp.base.run import Run
from gnpp.base.solution import Step
from gnpp.bench import experiment
from gnpp.bench.cells import printed_lengths
from gnpp.bench.problems import choose
from gnpp.bench.studies import STUDIES, studies_of
from gnpp.cli import bench as command
from gnpp.cli import main
from gnpp.logic.pddl.definition import read_pddl
from gnpp.logic.pddl.task import translate
from gnpp.logic.search.planner import LogicalPlanner


@pytest.fixture
def bench(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(words, code=0):
        assert main(["bench", *words.split(), "-o", "out"]) == code
        return capsys.readouterr()

    return run


@pytest.fixture
def own_list(tmp_path):
    for file in bundled("single").files:
        shutil.copy(file, tmp_path)
    entry = "{domain: tabletop.pddl, problem: problem.pddl, scene: scene.yaml"
    (tmp_path / "list.yaml").write_text(f"mine: {entry}, group: few}}\nother: {entry}}}\n")


class Script:
    """Stands in for the solver: a run takes `seconds(job)`, or meets the exception that this gives."""

    def __init__(self):
        self.made, self.seconds = [], lambda job: 1.0 + job.seed

    def run_jobs(self, jobs, workers, scheduler):
        for row, job in jobs:
            outcome = self.seconds(job)
            self.made.append((row.problem, row.method, row.seed))
            yield row, outcome if isinstance(outcome, Exception) else self.solution(job, outcome)

    def solution(self, job, seconds):
        stats = {"seconds": min(seconds, job.timeout), "nlps": 10, "stage_seconds": {"search": seconds / 2}}
        plan = (Step("(go)", 1),)
        return gnpp.Solution(
            "timeout" if seconds > job.timeout else "solved", job.engine, plan, np.ones(2), stats=stats
        )


@pytest.fixture
def script(monkeypatch):
    script = Script()
    monkeypatch.setattr(experiment, "run_jobs", script.run_jobs)
    return script


def read_csv(path):
    with open(path) as stream:
        return list(csv.DictReader(stream))


def test_own_problems_are_measured_and_not_measured_again(bench, own_list, tmp_path):
    words = "list.yaml few --engine mbts --engine trn:ladder=none --engine gnpp:ladder=missing --seeds 2"
    first = bench(words)
    assert "| mine | 2 |" in first.out and "| refused |" in first.out and "unknown relaxation ladder" in first.err
    solved = [row for row in read_csv("out/results-runs.csv") if row["status"] == "solved"]
    assert len(solved) == 4
    for row in solved:
        assert min(float(row[name]) for name in ("nlps", "paths_seconds", "check_seconds", "motion_seconds")) > 0
        assert 50 < int(row["peak_megabytes"]) < 5000
    assert Image.open("out/results.png").width > 500
    saved = (tmp_path / "out/runs.jsonl").read_text()
    assert bench(words + " --report").out == first.out
    assert bench("list.yaml few --engine mbts --seeds 2").err == ""
    assert (tmp_path / "out/runs.jsonl").read_text() == saved


def test_table_one_stands_beside_the_papers(bench, script):
    script.seconds = lambda job: (
        50 if job.engine == "one-way" or (job.engine, job.seed) == ("mbts", 1) else 1 + job.seed
    )
    out = bench("lab_1 work_2 --study table-1 --seeds 3 --timeout 30").out
    assert "| lab_1 | 1 [3] | – [7.1] | – (1/2) [4.1] | 2.0 ± 1.0 [4.5] |" in out
    assert "| work_2 | 1 [6] | – [–] | – (1/2) [–] | 2.0 ± 1.0 [–] | 2.0 ± 1.0 [22.7] |" in out
    assert "| trng | 2 of 2 [2 of 2] | 20 | 4.0 | 0.0 | 2.0 |" in out
    assert "still to be run" not in out
    seeds = [seed for _, _, seed in script.made]
    assert seeds == sorted(seeds) and [seeds.count(seed) for seed in range(3)] == [14, 12, 10]
    cell = next(row for row in read_csv("out/table-1.csv") if (row["problem"], row["method"]) == ("work_2", "trn"))
    assert (cell["seconds"], cell["seconds_sd"], cell["paper_nlps"]) == ("2.0", "1.0", "94.7")

    script.made.clear()
    assert "2.0 ± 1.0 [3.6]" in bench("lab_1 --study table-2 --seeds 3 --timeout 30").out
    assert {method for _, method, _ in script.made} == {"trn1", "trn2", "trn3"}


def test_seeds_are_skipped_only_when_they_cannot_matter(bench, script):
    script.seconds = lambda job: 500 if job.seed < 3 else 1
    assert "1.0 ± 0.0 (7/10)" in bench("single").out
    script.seconds, script.made = lambda job: 500, []
    bench("swap")
    assert len(script.made) == 4
    bench("swap --all-seeds")
    assert len(script.made) == 10


def test_saved_runs_count_where_limit_and_files_allow(bench, script, own_list, tmp_path):
    script.seconds = lambda job: 5
    assert "| mine | – | – |" in bench("list.yaml mine --seeds 1 --timeout 3").out
    assert "| mine | 1 | 5.0 |" in bench("list.yaml mine --seeds 1 --timeout 9").out
    assert "| mine | – | – |" in bench("list.yaml mine --seeds 1 --timeout 4").out
    bench("list.yaml mine --seeds 1 --timeout 99")
    assert len(script.made) == 2
    with open(tmp_path / "scene.yaml", "a") as scene:
        scene.write("clearance: 0.004\n")
    bench("list.yaml --seeds 1")
    assert [problem for problem, _, _ in script.made[2:]] == ["mine", "other"]


def test_an_interrupted_bench_reports_and_goes_on(bench, script, tmp_path):
    def interrupt(job):
        if len(script.made) == 1:
            raise KeyboardInterrupt
        return 1

    script.seconds = interrupt
    out = bench("single swap --seeds 1", code=130).out
    assert "| swap | – | ? |" in out and "still to be run in 1 of 2 cells" in out
    with open(tmp_path / "out/runs.jsonl", "a") as journal:
        journal.write('{"format": 1, "problem": "sw')
    script.seconds = lambda job: 2
    assert "| swap | 1 | 2.0 |" in bench("single swap --seeds 1").out
    rows = map(json.loads, (tmp_path / "out/runs.jsonl").read_text().splitlines())
    assert [row["problem"] for row in rows] == ["single", "swap"]


def test_a_crash_is_recorded_and_tried_again_next_time(bench, script):
    script.seconds = lambda job: RuntimeError("it broke") if job.engine == "mbts" else 1
    words = "single --engine mbts --engine gnpp --seeds 3"
    result = bench(words, code=4)
    assert "| single | 1 | error | 1.0 ± 0.0 |" in result.out and "it broke" in result.err
    script.seconds = lambda job: 2
    assert "| single | 1 | 2.0 ± 0.0 | 1.0 ± 0.0 |" in bench(words).out


def test_the_scaling_study_is_drawn_even_if_nothing_is_solved(bench, script):
    script.seconds = lambda job: 500
    assert "| pairs_8 | – | – [5.5] | – |" in bench("pairs_8 clutter_1 --study scaling --seeds 1").out
    assert Image.open("out/scaling.png").width > 500


@pytest.mark.parametrize(
    ("content", "words", "message"),
    [
        ("", "lab1", "did you mean 'lab_1'"),
        ("", "single --engine tnr", "unknown engine 'tnr'"),
        ("", "single --engine gnpp:ladder", "NAME=VALUE"),
        ("", "single --engine mbts:ladder=paper", "unknown option of the engine mbts"),
        ("", "single --report", "holds no run"),
        ("", "absent.yaml", "absent.yaml: cannot be read"),
        ("a:\n  domian: d.pddl", "list.yaml", "list.yaml:2: a: unknown key 'domian'"),
        ("a: {domain: d.pddl}", "list.yaml", "d.pddl: cannot be read"),
    ],
)
def test_bad_input_is_refused_before_any_run(bench, script, tmp_path, content, words, message):
    (tmp_path / "list.yaml").write_text(content)
    assert message in bench(words, code=2).err
    assert not script.made and not (tmp_path / "out").exists()


@pytest.mark.parametrize("content", ['{"format": 2}\n', "notes\n", "notes", '{"format": 1}\n'])
def test_a_foreign_or_newer_journal_is_left_alone(bench, script, tmp_path, content):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/runs.jsonl").write_text(content)
    assert "runs.jsonl:1: " in bench("single", code=2).err
    assert (tmp_path / "out/runs.jsonl").read_text() == content


def test_the_bare_command_is_the_papers_three_studies():
    sizes = {study.name: (len(study.problems), len(study.methods)) for study in studies_of([], [], [])}
    assert sizes == {"table-1": (15, 7), "table-2": (15, 4), "scaling": (7, 2)}
    assert tuple(STUDIES) == command.STUDIES


@pytest.mark.parametrize("problem", choose(["paper"]), ids=lambda problem: problem.name)
def test_the_rebuilt_problems_have_the_papers_shortest_logical_plan(problem):
    task = translate(read_pddl(*problem.files[:2]))
    assert len(LogicalPlanner(task, Run(), shortest=True).next_plan().actions) == printed_lengths(problem)[0]
