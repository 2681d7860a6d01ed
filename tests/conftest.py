import os
import shlex
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

from cpmodels.cli import main

os.environ["MPLBACKEND"] = "agg"
# A shell starts its background jobs with Ctrl-C ignored, and the tests that press it would then wait for long.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Seeded and quick. HYPOTHESIS_PROFILE=thorough draws many more cases, and new ones each time.
common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=10, **common)
settings.register_profile("thorough", max_examples=200, **common)
settings.register_profile("unshrunk", settings.get_profile("quick"), phases=[Phase.generate])  # fails fast
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

ROOT = Path(__file__).parents[1]


@pytest.fixture
def shared():
    """Public benchmark files, which lie beside the project where they are at hand."""
    if not (folder := ROOT.parent / "shared" / "data").is_dir():
        pytest.skip("../shared is absent")
    return folder.parent


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in a scratch folder. Returns its exit status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as leaving:
            main(shlex.split(line) if isinstance(line, str) else line)
        return leaving.value.code, *capsys.readouterr()

    return run
