"""Plants small faults with mutmut, and gives the share that the tests catch.

    make mutate      # or: python -m benchmarks.mutation [--jobs 2]

It covers the code that decides, sets thresholds, calibrates, norms and deals folds, with the unit
tests of that code alone. mutmut looks for source only under `src`, so it runs on a copy in
.mutation/. There, `python -m mutmut show NAME` prints a survivor.
"""

import argparse
import json
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WORK = ROOT / ".mutation"
MUTATED = (
    *("assessment/decision.py", "training/evidence.py", "training/prevalence.py"),
    *("training/calibration.py", "model/calibration.py"),
    "features/norms.py",
    *("methods/folds.py", "training/folds.py", "training/cascade/folds.py"),
)
TESTS = (
    *("assessment/test_decision.py", "training/test_evidence.py", "training/test_calibration.py"),
    *("features/test_norms.py", "features/test_norm_limits.py", "training/test_folds.py"),
)
SURVIVED, UNTESTED = 0, (5, 33)
"""mutmut's exit codes. Any other, a timeout included, is a kill."""


def prepare() -> None:
    shutil.rmtree(WORK, ignore_errors=True)
    for source, copy in (("app", "src"), ("tests", "tests")):
        shutil.copytree(ROOT / source, WORK / copy, ignore=shutil.ignore_patterns("__pycache__"))
    lines = [
        "[tool.pytest.ini_options]",
        'pythonpath = ["."]',
        'addopts = "--import-mode=importlib -p no:cacheprovider"',
        "[tool.mutmut]",
        'source_paths = ["src"]',
        f"only_mutate = {json.dumps([f'src/eegtriage/{file}' for file in MUTATED])}",
        f"pytest_add_cli_args_test_selection = {json.dumps([f'tests/{file}' for file in TESTS])}",
        "use_git_change_detection = false",
    ]
    (WORK / "pyproject.toml").write_text("\n".join(lines))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=2)
    jobs = parser.parse_args().jobs
    prepare()
    command = [sys.executable, "-m", "mutmut", "run", "--max-children", str(jobs)]
    subprocess.run(command, cwd=WORK, check=True, stdout=sys.stderr)

    print("| File | Faults | Killed |\n|---|---|---|")
    total: Counter[bool] = Counter()
    survivors = []
    for file in MUTATED:
        meta = WORK / "mutants" / "src" / "eegtriage" / f"{file}.meta"
        codes = json.loads(meta.read_text())["exit_code_by_key"]
        alive = [name for name, code in codes.items() if code in (None, SURVIVED, *UNTESTED)]
        survivors += alive
        total.update(name not in alive for name in codes)
        print(f"| {file} | {len(codes)} | {len(codes) - len(alive)} |")
    print(f"| All | {total.total()} | {total[True]} ({total[True] / total.total():.1%}) |")
    print("\nSurvivors:", *survivors, sep="\n")


if __name__ == "__main__":
    main()
