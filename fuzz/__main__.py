"""python -m fuzz TARGET [libFuzzer's options], where the end of targets.py lists the targets."""

import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["beamparse"]):
    from beamparse.pipeline.backends import BACKENDS
    from fuzz import targets

    for backend in BACKENDS.values():
        backend()

name, *options = sys.argv[1:]
target, seeds = targets.TARGETS[name]
corpus = Path("build", "fuzz", name)
corpus.mkdir(parents=True, exist_ok=True)
for number, seed in enumerate(seeds()):
    (corpus / f"seed-{number}").write_bytes(seed)
options = [f"-artifact_prefix={corpus}-", "-timeout=30", "-len_control=0", *options, str(corpus)]
atheris.Setup([sys.argv[0], *options], target)
atheris.Fuzz()
