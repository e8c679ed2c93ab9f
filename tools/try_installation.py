"""Run the main job with the beamparse that is installed, away from the checkout.

python tools/try_installation.py
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

DATA = Path(__file__).resolve().parents[1] / "data"
TRAIN, DEV = DATA / "sample-train.conll09", DATA / "sample-dev.conllu"
# What each model prints for a sentence, among other things. `multi` may be missing.
EXPECTED = {
    "en": ("The children fed the geese.", "\tgoose\t"),
    "en-accurate": ("The children fed the geese.", "\tgoose\t"),
    "en-penn": ("The children fed the geese.", "(NP (DT the) (NNS geese))"),
    "en-pitag": ("The children fed the geese.", "(NP (DT the) (NNS geese))"),
    "multi": ("Der Hund schläft im Garten, weil es heute warm ist.", "# lang = de"),
}


def run(folder: str, *arguments: object, given: str = "") -> str:
    command = [sys.executable, "-m", "beamparse", *map(str, arguments)]
    return subprocess.check_output(command, cwd=folder, input=given, encoding="utf-8")


def expect(is_so: bool, what: str) -> None:
    if not is_so:
        sys.exit(f"failed: {what}")
    print(f"passed: {what}")


def main(folder: str) -> None:
    installed = [each["name"] for each in json.loads(run(folder, "models", "--json"))]
    for name, (text, expected) in EXPECTED.items():
        if name != "multi" or name in installed:
            expect(expected in run(folder, "parse", name, given=text), f"{name} parses text")
    run(folder, "train", TRAIN, "--dev", DEV, "-o", "beam.model")
    run(folder, "train", TRAIN, "--backend", "plcfrs", "-o", "plcfrs.model")
    run(folder, "parse", "beam.model", DEV, "-o", "parsed.conllu", "--threads", 2)
    scores = json.loads(run(folder, "compare", DEV, "parsed.conllu", "plcfrs.model", "--json"))
    for each in scores:
        expect(each["las"] > 80, f"{each['model']} has LAS {each['las']:.0f}, and over 80")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
