"""A hook of MkDocs: the site has the repository's layout, so that each link works in both."""

from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

_ROOT = Path(__file__).parents[1]
_SHOWN = (
    *("*.md", "LICENSE", "CITATION.cff", "docs/*", "benchmarks/README.md", "data/README.md"),
    *("configs/**/*.toml", "configs/**/*.LICENSE", "models/*/*.md", "models/*/*.t*"),
    *(f"beamparse/models/*.{suffix}" for suffix in ("md", "toml", "LICENSE")),
)


def on_files(files: Files, config: Any) -> Files:
    of_theme = [each for each in files if each.src_dir != config.docs_dir]
    paths = (path.relative_to(_ROOT) for pattern in _SHOWN for path in sorted(_ROOT.glob(pattern)))
    own = [File(path.as_posix(), str(_ROOT), config.site_dir, False) for path in paths]
    return Files([*of_theme, *own])
