from typing import NamedTuple

import pytest

from gnpp.cli import main


class Outcome(NamedTuple):
    code: int
    output: str
    errors: str


@pytest.fixture
def gnpp(capfd, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder and without a display."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gnpp.cli.demo.has_display", lambda: False)

    def run(*words):
        try:
            code = main([str(word) for word in words])
        except SystemExit as refusal:
            code = refusal.code
        return Outcome(code, *capfd.readouterr())

    return run
