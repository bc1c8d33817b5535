import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

MISS = "from scipy.integrate import quad\nquad(lambda t: t <= 0, -1, 10_000)\n"
FINE = "from scipy.integrate import quad\nquad(abs, 0, 1)\n"


def python(folder, *arguments):
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def audited(folder, *arguments):
    return python(folder, "-m", "monoquad", "audit", *arguments)


@pytest.mark.parametrize(
    ("source", "statuses", "words"),
    [
        (MISS + "raise SystemExit(0)", [1], "WRONG at job.py:2"),
        (MISS + "raise SystemExit(3)", [3], "WRONG at job.py:2"),
        (FINE + "raise SystemExit('bad input')", [1], "bad input"),
        (FINE + "1 / 0", [1], 'last):\n  File "{}", line 3'),
        (FINE + "raise KeyboardInterrupt", [-signal.SIGINT, 0xC000013A], "job.py:2"),
        (f"import threading\nthreading.Timer(0.2, exec, [{MISS!r}, {{}}]).start()", [1], "WRONG"),
    ],
)
def test_the_report_and_the_status_after_each_ending(tmp_path, source, statuses, words):
    (tmp_path / "job.py").write_text(source)
    run = audited(tmp_path, "job.py")
    assert run.returncode in statuses
    assert words.format(tmp_path / "job.py") in run.stderr
    assert "sampled" in run.stderr
    assert not run.stdout


@pytest.mark.parametrize("program", [["jobs/job.py"], ["-m", "jobs.job"]])
def test_the_program_is_run_as_python_would(tmp_path, program):
    (tmp_path / "jobs").mkdir()
    (tmp_path / "jobs" / "job.py").write_text(
        FINE + "import sys, __main__\n"
        "print(sys.argv, sys.path, __name__, __file__, __package__, vars(__main__) is globals())"
    )
    arguments = [*program, "--checks", "-m", "--", "--help"]
    run = audited(tmp_path, "--checks", "2", "--max-nfev", "1e5", *arguments)
    assert (run.returncode, run.stdout) == (0, python(tmp_path, *arguments).stdout)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [(["--help"], 0, "--max-nfev"), ([], 2, "name a script"), (["job"], 2, "no file 'job'")],
)
def test_help_and_mistakes(tmp_path, arguments, status, words):
    run = audited(tmp_path, *arguments)
    assert run.returncode == status
    assert words in run.stdout + run.stderr


def test_the_manual_shows_the_real_output():
    folder = Path(__file__).parents[2] / "docs" / "scripts"
    run, shown = audited(folder, "doses.py"), (folder / "doses.txt").read_text().partition("\n")[2]
    # How tight a check is depends on the speed of the machine.
    errors = re.compile(r"\d(\.\d)?e-\d\d")
    assert errors.sub("", run.stdout + run.stderr) == errors.sub("", shown)
