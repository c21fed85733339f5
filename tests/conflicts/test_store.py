"""The SQLite file: shared, killed, damaged, foreign, newer and older."""

import json
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from gnpp.base.errors import InputError
from gnpp.base.files import shipped
from gnpp.base.run import OutOfTime, Run
from gnpp.conflicts import records, store
from gnpp.conflicts.records import Record
from gnpp.conflicts.store import Store
from gnpp.logic.facts import Fact, Pattern

WRITER = """
import sys
from gnpp.conflicts.records import Record
from gnpp.conflicts.store import Store
from gnpp.base.run import Run

path, name, count = sys.argv[1:]
print("ready", flush=True)
sys.stdin.readline()
for batch in range(int(count)):
    store = Store(path, Run())
    contents = [{"name": name, "batch": batch, "part": part, "filling": "x" * 3000} for part in range(3)]
    store.write(Record("conflict", content, ((("shape", name), "same"),)) for content in contents)
    print(batch, flush=True)
"""


def record(name, **depends):
    return Record("conflict", {"name": name}, tuple((("shape", thing), digest) for thing, digest in depends.items()))


def everything(path):
    return Store(path, Run()).read(lambda subject: "same")


def execute(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def files_in(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def assert_refused_and_untouched(path, words):
    before = files_in(path.parent)
    with pytest.raises(InputError, match=words) as refusal:
        everything(path)
    assert path.name in str(refusal.value) and files_in(path.parent) == before


def writer(path, name, count):
    command = [sys.executable, "-c", WRITER, path, name, str(count)]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    assert process.stdout.readline() == "ready\n"
    return process


def begin(process):
    process.stdin.close()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "learnt.db"


@pytest.fixture
def filled(path):
    Store(path, Run()).write(record(f"entry {index} " * 9, a="same", b="same") for index in range(40))
    return path


def test_a_record_applies_while_all_its_subjects_are_as_they_were(path):
    written = [record("both", a="1", b="1"), record("a", a="1"), record("none"), record("other a", a="2")]
    Store(path, Run()).write(written)
    Store(path, Run()).write(written[:2])
    for now, expected in [({"a": "1", "b": "1"}, [0, 1, 2]), ({"a": "1", "b": "2"}, [1, 2]), ({"a": "2"}, [2, 3])]:
        assert Store(path, Run()).read(lambda s, now=now: now.get(s[1], "")) == [written[i] for i in expected]
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("name", [":memory:", "file:a?mode=ro", "a b#ü.db"])
def test_any_name_is_that_of_a_file(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    Store(name, Run()).write([record("kept")])
    assert everything(tmp_path / name) == [record("kept")]


def test_an_empty_file_becomes_a_database(path):
    path.touch()
    Store(path, Run()).write([record("kept")])
    assert everything(path) == [record("kept")]


def test_processes_create_and_share_one_file(path):
    writers = [writer(path, name, 15) for name in "abc"]
    for process in writers:
        begin(process)
    while any(process.poll() is None for process in writers):
        assert len(everything(path)) % 3 == 0
        time.sleep(0.01)
    for process in writers:
        with process:
            assert process.returncode == 0
    assert len(everything(path)) == 3 * 15 * 3


def test_a_kill_at_any_moment_loses_nothing_committed(path):
    committed = set()
    for attempt, delay in enumerate([0, 0.0005, 0.001, 0.002, 0.004, 0.007, 0.012, 0.02, 0.04, 0.1]):
        with writer(path, str(attempt), 10**6) as process:
            begin(process)
            if attempt > 4:
                committed.add((str(attempt), int(process.stdout.readline())))
            time.sleep(delay)
            process.kill()
            committed |= {(str(attempt), int(batch)) for batch in process.stdout.read().split()}
        batches = [(entry.content["name"], entry.content["batch"]) for entry in everything(path)]
        assert committed <= set(batches) and len(batches) == 3 * len(set(batches))


def test_a_file_that_was_left_half_written_is_rolled_back(filled):
    expected, snapshot = everything(filled), filled.parent / "snapshot"
    with closing(sqlite3.connect(filled, isolation_level=None)) as connection:
        before = filled.read_bytes()
        connection.executescript("PRAGMA cache_size = 1; BEGIN; UPDATE entries SET content = zeroblob(20000);")
        shutil.copytree(filled.parent, snapshot)
    assert (snapshot / filled.name).read_bytes() != before
    assert everything(snapshot / filled.name) == expected


def test_waiting_for_another_process_ends_at_the_deadline(filled):
    with closing(sqlite3.connect(filled, isolation_level=None)) as other:
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(OutOfTime):
            Store(filled, Run(timeout=0.2))


@pytest.mark.parametrize("content", [b"format: 1\n", b"SQLite format 3\0", bytes(4096)])
def test_another_kind_of_file_is_refused(path, content):
    path.write_bytes(content)
    assert_refused_and_untouched(path, "not a conflict database")


@pytest.mark.parametrize("mode", ["delete", "wal"])
def test_another_programs_database_is_refused(path, mode):
    execute(path, f"PRAGMA journal_mode = {mode}; CREATE TABLE entries (id, kind, content); PRAGMA user_version = 1;")
    assert_refused_and_untouched(path, "not a conflict database")


def test_a_newer_file_is_refused(filled):
    execute(filled, "PRAGMA user_version = 99")
    assert_refused_and_untouched(filled, "format 99, from a newer gnpp")


def test_a_newer_file_keeps_its_unfinished_log(filled):
    snapshot = filled.parent / "snapshot"
    with closing(sqlite3.connect(filled, isolation_level=None)) as newer:
        newer.executescript("PRAGMA user_version = 99; PRAGMA journal_mode = wal; DELETE FROM dependencies;")
        shutil.copytree(filled.parent, snapshot)
    assert_refused_and_untouched(snapshot / filled.name, "from a newer gnpp")


@pytest.mark.parametrize(
    "script",
    [
        "DROP TABLE dependencies",
        "UPDATE entries SET content = replace(content, 'entry 7', 'entry 8')",
        "UPDATE entries SET kind = 'feasible'",
        "UPDATE dependencies SET subject = '[' WHERE subject LIKE '%b%'",
        "PRAGMA user_version = 0",
        "PRAGMA user_version = -1",
    ],
)
def test_an_altered_file_is_refused(filled, script):
    execute(filled, script)
    assert_refused_and_untouched(filled, "damaged")


@pytest.mark.parametrize("share", [0.01, 0.3, 0.9])
def test_a_truncated_file_is_refused(filled, share):
    filled.write_bytes(filled.read_bytes()[: int(share * filled.stat().st_size)])
    assert_refused_and_untouched(filled, "damaged")


def test_a_flipped_byte_never_yields_a_wrong_record(filled):
    whole, expected, refusals = filled.read_bytes(), everything(filled), 0
    used, rng = np.flatnonzero(np.frombuffer(whole, np.uint8)), np.random.default_rng(0)
    for place in [*rng.choice(used[used < 4096], 150), *rng.choice(used, 150)]:
        damaged = bytearray(whole)
        damaged[place] ^= 1 << int(rng.integers(8))
        filled.write_bytes(damaged)
        try:
            assert all(entry in expected for entry in everything(filled))
        except InputError:
            refusals += 1
        assert files_in(filled.parent) == {filled.name: damaged}
    assert refusals > 50


def test_a_folder_and_a_missing_folder_are_refused(tmp_path):
    for place in (tmp_path, tmp_path / "missing" / "learnt.db"):
        with pytest.raises(InputError, match=place.name):
            Store(place, Run())
    assert not list(tmp_path.iterdir())


@pytest.fixture
def next_release(tmp_path_factory, monkeypatch):
    """The path of a migration that follows the shipped ones."""
    folder = shutil.copytree(shipped("database"), tmp_path_factory.mktemp("release") / "database")
    monkeypatch.setattr(store, "shipped", lambda name: folder)
    return folder / "999_next.sql"


def test_a_migration_runs_once_and_keeps_the_entries(filled, next_release):
    expected = everything(filled)
    next_release.write_text("-- A comment; and more.\nALTER TABLE entries\n  ADD COLUMN note;\nCREATE TABLE t (x);\n")
    assert everything(filled) == everything(filled) == expected
    execute(filled, "SELECT note, x FROM entries, t")


def test_a_migration_that_fails_changes_nothing(filled, next_release):
    next_release.write_text("DELETE FROM entries;\nCREATE TABLE entries (x);\n")
    assert_refused_and_untouched(filled, "already exists")


def test_a_file_of_version_1_still_opens(path):
    """The dump stands for users' files: it must never be written again."""
    execute(path, (Path(__file__).parent / "database_version_1.sql").read_text())
    with closing(sqlite3.connect(path)) as connection:
        digests = dict(connection.execute("SELECT subject, digest FROM dependencies"))
    opened = Store(path, Run())
    feasible, conflict = opened.read(lambda subject: digests[json.dumps(subject)])
    learned, (signature, values) = records.conflict_of(conflict), records.solution_of(feasible)
    assert learned.is_fact and learned.explanation and "spot" in learned.things
    assert learned.pattern == Pattern((frozenset({Fact(("on", "a", "spot")), Fact(("on", "b", "spot"))}),), (False,))
    assert {key for _, keys in signature.terms for key in keys} == set(values)
    assert all(value.shape == (7,) for value in values.values())
    opened.write([record("new")])
    assert record("new") in everything(path)
