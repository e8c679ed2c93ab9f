"""Measure docs/results.md anew, on this machine, by running the commands that the page shows.

What a command prints replaces the text between the two marks that follow it.
"""

import argparse
import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import beamparse

PROJECT = Path(__file__).parents[1]
MEASURED = re.compile(r"(```sh\n([^`]*)```\n\n<!-- measured -->\n).*?(?=<!-- end -->)", re.S)
MACHINE = re.compile(r"(?<=<!-- machine -->).*?(?=<!-- end -->)")
# These decide the speed of the kernels and of an encoder.
INSTRUCTIONS = {"avx2": "AVX2", "avx512f": "AVX-512", "avx512_vnni": "VNNI", "asimddp": "DotProd"}


def machine() -> str:
    about = Path("/proc/cpuinfo").read_text()
    name = next(iter(re.findall(r"model name\s*: (.*)", about)), platform.machine())
    sets = ", ".join(shown for flag, shown in INSTRUCTIONS.items() if flag in about.split())
    versions = f"Python {platform.python_version()} and beamparse {beamparse.__version__}"
    return f"{os.cpu_count()} cores of an {name} ({sets}), with {versions}"


def main(page: Path, variables: dict[str, str]) -> None:
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | variables | {"PATH": path}

    def measured(block: re.Match[str]) -> str:
        print(block[2], end="", file=sys.stderr)
        command = ["sh", "-ec", block[2]]
        printed = subprocess.check_output(command, cwd=PROJECT, env=environment, encoding="utf-8")
        print(printed)
        return f"{block[1]}\n{printed.strip()}\n\n"

    text = MACHINE.sub(machine(), MEASURED.sub(measured, page.read_text(encoding="utf-8")))
    page.write_text(text, encoding="utf-8")
    print(f"{page} now has the results of {machine()}")


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("data", type=Path, metavar="DATA", help="the folder of treebanks and text")
    command.add_argument("--spacy", default="en_core_web_sm", metavar="MODEL")
    command.add_argument("--page", type=Path, default=PROJECT / "docs" / "results.md")
    given = command.parse_args()
    main(given.page, {"DATA": str(given.data.resolve()), "SPACY": given.spacy})
