import json
import math
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import monoquad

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


UNDECIDED = "from scipy.integrate import quad\nquad(lambda t: 0, 0, float('inf'))\n"


@pytest.mark.parametrize(
    ("source", "status", "words"),
    [
        (FINE, 0, "sampled"),
        (FINE + UNDECIDED, 1, "since a call was undecided"),
        ("", 1, "since no call was checked"),
        ("raise SystemExit(3)", 3, "since no call was checked"),
    ],
)
def test_strict_wants_every_check_confirmed(tmp_path, source, status, words):
    (tmp_path / "job.py").write_text(source)
    run = audited(tmp_path, "--strict", "job.py")
    assert (run.returncode, words in run.stderr) == (status, True)


def read_report(path):
    return json.loads(path.read_text(), parse_constant=pytest.fail)


def test_the_json_is_valid_and_written_wherever_the_program_ends(tmp_path):
    (tmp_path / "job.py").write_text(MISS + UNDECIDED + "import os; os.chdir('out'); 1 / 0")
    assert audited(tmp_path, "--json", "out/report.json", "job.py").returncode == 1
    report = read_report(tmp_path / "out" / "report.json")
    (wrong,), (undecided,) = report["wrong"], report["undecided"]
    assert report["calls"] == {wrong["site"]: 1, undecided["site"]: 1}
    assert (wrong["limits"], wrong["scipy"], wrong["warned"]) == ([-1, 10_000], [0, 0], False)
    assert abs(wrong["result"]["integral"] - 1) <= wrong["result"]["error"] < 2e-8
    assert list(map(float, undecided["limits"])) == [0, math.inf]
    assert (report["confirmed"], report["complete"]) == ([], True)


FORK = """
if not os.fork():
    sys.exit()
print(os.wait()[1])
quad(abs, 0, 1)
"""


@pytest.mark.skipif(os.name == "nt", reason="Windows has no fork, and keeps a whole exit status")
@pytest.mark.parametrize(
    "ending",
    [
        "sys.stderr.close(); os.close(2); shutil.rmtree('out'); os.chdir('..'); sys.exit(256)",
        "os.closerange(3, 99); mine = open('mine', 'w'); sys.stderr.close(); sys.exit('bad input')",
    ],
)
def test_the_report_survives_what_the_program_does_to_its_process(tmp_path, ending):
    (tmp_path / "job.py").write_text(MISS + "import os, shutil, sys" + FORK + ending)
    run = audited(tmp_path, "--json", "out/report.json", "job.py")
    assert (run.returncode, run.stdout, run.stderr.count("WRONG at")) == (1, "0\n", 1)
    assert "Traceback" not in run.stderr
    report = read_report(tmp_path / "out" / "report.json")
    assert (len(report["wrong"]), len(report["confirmed"])) == (1, 1)


def test_a_json_file_that_cannot_be_written_fails_the_audit(tmp_path):
    (tmp_path / "job.py").write_text(FINE + "import os; os.remove('out'); os.mkdir('out')")
    run = audited(tmp_path, "--json", "out", "job.py")
    assert run.returncode == 1
    assert re.search(r"sampled.*--json cannot write", run.stderr, re.DOTALL)


@pytest.mark.parametrize("file", ["job.py", "job.py/report.json"])
def test_a_bad_json_file_is_refused_before_the_run(tmp_path, file):
    (job := tmp_path / "job.py").write_text("print('ran')")
    run = audited(tmp_path, "--json", file, "job.py")
    assert (run.returncode, run.stdout, job.read_text()) == (2, "", "print('ran')")


def test_the_version(tmp_path):
    run = python(tmp_path, "-m", "monoquad", "--version")
    assert (run.returncode, run.stdout) == (0, f"monoquad {monoquad.__version__}\n")


SUITE = """
import pytest
from scipy.integrate import quad

@pytest.mark.parametrize("b", [1, 2, 3, 10_000])
def test_step(b):
    class Limit(float):
        pass

    quad(lambda t: t <= 0, Limit(-1), b, points=None if b > 3 else [0])
"""


def test_the_findings_of_xdists_workers_are_merged(tmp_path):
    (tmp_path / "test_job.py").write_text(SUITE)
    run = audited(tmp_path, "--json", "report.json", "-m", "pytest", "-n", "2", "-W", "error")
    report = read_report(tmp_path / "report.json")
    assert (run.returncode, "4 passed" in run.stdout, report["complete"]) == (1, True, True)
    assert run.stderr.count("monoquad audit") == run.stderr.count("WRONG at test_job.py:10") == 1
    assert (list(report["calls"].values()), len(report["confirmed"])) == ([4], 3)


def test_workers_get_the_options_and_a_lost_one_is_reported(tmp_path):
    (tmp_path / "test_job.py").write_text("def test_crash(): import os; os._exit(1)\n" + SUITE)
    run = audited(tmp_path, "--max-nfev", "2", "-m", "pytest", "-n", "1")
    assert "1 of pytest's workers ended without a report" in run.stderr
    assert "UNDECIDED" in run.stderr


def test_pytest_loads_nothing_of_ours_without_an_audit(tmp_path):
    source = "import sys\ndef test_alone(): assert 'monoquad' not in sys.modules"
    (tmp_path / "test_job.py").write_text(source)
    assert python(tmp_path, "-m", "pytest").returncode == 0
