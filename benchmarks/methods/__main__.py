"""The five methods on public EEG. None is injury data.

    python -m benchmarks.methods [SECTION ...] [--jobs 2]

The sections are cascade, process, svm, variogram, diffusion, synchrony and timing; the default is
all of them. Run timing on a quiet machine.
"""

import argparse

from benchmarks.methods import cascade, diffusion, process, svm, synchrony, timing, variogram

SECTIONS = {
    module.__name__.rpartition(".")[2]: module
    for module in (cascade, process, svm, variogram, diffusion, synchrony, timing)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION")
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    if unknown := set(arguments.sections).difference(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}")
    print("| Section | Measure | Result |\n|---|---|---|")
    for name in arguments.sections or SECTIONS:
        for measure, result in SECTIONS[name].rows(arguments.jobs):
            print(f"| {name} | {measure} | {result} |", flush=True)


if __name__ == "__main__":
    main()
