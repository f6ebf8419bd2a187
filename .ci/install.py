"""`pip install` with the given arguments, and a line that says how far it is.

It runs before anything is installed, so it needs only the standard library.
"""

import re
import subprocess
import sys
import sysconfig
import time
from pathlib import Path
from tempfile import TemporaryDirectory

# Python compiles the few modules that it imports. pip would compile them all, which is slower
# than the rest of the installation.
PIP = ["-u", "-m", "pip", "install", "--disable-pip-version-check", "--no-compile"]
PAUSE_S = 0.5 if sys.stdout.isatty() else 5


def plain(name: str) -> str:
    return re.sub(r"[-_.]", "", name.lower())


def stage(said: str) -> str:
    if names := re.findall(r"^Installing collected packages: (.*)", said, re.MULTILINE):
        folder = Path(sysconfig.get_path("purelib"))
        present = {plain(record.name.partition("-")[0]) for record in folder.glob("*.dist-info")}
        wanted = set(map(plain, names[-1].split(", ")))
        return f"unpacking, {len(wanted & present)} of {len(wanted)} packages"
    if names := re.findall(r"^Collecting ([\w.-]+)", said, re.MULTILINE):
        return f"fetching package {len(names)}, {names[-1]}"
    return "reading what is needed"


def main() -> int:
    started_at = time.time()
    start, end = ("\r\033[K", "") if sys.stdout.isatty() else ("", "\n")

    def show(text: str, end: str) -> None:
        print(f"{start}Installing, {time.time() - started_at:.0f} s: {text}", end=end, flush=True)

    with TemporaryDirectory() as folder, Path(folder, "log").open("wb") as log:
        with subprocess.Popen([sys.executable, *PIP, *sys.argv[1:]], stdout=log) as pip:
            while pip.returncode is None:
                try:
                    pip.wait(PAUSE_S)
                except subprocess.TimeoutExpired:
                    show(stage(Path(log.name).read_text(errors="replace")), end)
        show("failed" if pip.returncode else "done", "\n")
        if pip.returncode:
            print(Path(log.name).read_text(errors="replace")[-2000:])
    return pip.returncode


if __name__ == "__main__":
    sys.exit(main())
