"""The settings as a new process reads them."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def manage(tmp_path):
    def manage(*arguments, **variables):
        command = [sys.executable, ROOT / "manage.py", *arguments]
        env = {"PATH": os.environ["PATH"], **variables}
        return subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)

    return manage


def test_the_documented_settings_pass_the_deployment_check(manage, tmp_path):
    (tmp_path / ".env").write_text((ROOT / "deploy/trueup.env").read_text())
    result = manage("check", "--deploy", "--fail-level=WARNING", TRUEUP_DATA_DIR="data")
    assert (result.returncode, result.stderr) == (0, "")
    assert (tmp_path / "data/secret_key").stat().st_mode & 0o777 == 0o600


def test_serve_refuses_a_database_that_is_not_ready(manage):
    result = manage("serve")
    assert result.returncode == 1
    assert "Run the migrate command" in result.stderr


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("TRUEUP_DAILY_HOUR", "24"),
        ("TRUEUP_TIME_ZONE", "Eastern Time"),
        ("TRUEUP_DATA_DIR", f"{__file__}/data"),
        ("DATABASE_URL", "mysql://ann:hunter2@127.0.0.1/trueup"),
        ("EMAIL_URL", "mail.example.com"),
    ],
)
def test_a_wrong_setting_is_named_in_one_line(manage, name, value):
    result = manage("migrate", **{name: value})
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1
    assert name in line
    assert "hunter2" not in line
