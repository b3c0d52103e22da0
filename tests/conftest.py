import pytest
from typer.testing import CliRunner

from agestock.cli.app import app

pytest.register_assert_rewrite("support")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """The command line in this process, in an empty folder. Any exception but an exit fails the test."""
    monkeypatch.chdir(tmp_path)

    def invoke(*words, status=0):
        done = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done

    return invoke
