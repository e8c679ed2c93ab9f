"""The manual's examples run, and imports follow docs/architecture.md."""

import re
import shutil

from tests.support import PROJECT

PACKAGE = PROJECT / "beamparse"


def test_the_python_examples_run(tmp_path, monkeypatch):
    shutil.copytree(PROJECT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (PROJECT / "docs/python.md").read_text(), re.S)
    assert len(examples) >= 3
    exec("\n".join(examples), {})


def test_imports_run_down_the_floors():
    table = re.findall(
        r"^\| (\d) \| (.*?) \|", (PROJECT / "docs/architecture.md").read_text(), re.M
    )
    floors = {name: int(floor) for floor, names in table for name in re.findall(r"`(\w+)", names)}
    sources = [path for path in PACKAGE.rglob("*.p[yx]*") if path.suffix in (".py", ".pyx", ".pxd")]
    for path in sources:
        module = path.relative_to(PACKAGE).parts[0].partition(".")[0]
        if not module.startswith("__"):
            for imported in set(
                re.findall(r"from beamparse(?:\.| import )(\w+)", path.read_text())
            ) - {module}:
                assert floors[imported] <= floors[module], (path, imported)
                assert (floors[imported], floors[module]) != (3, 3), (path, imported)
