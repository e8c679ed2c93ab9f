"""What beamparse is told of `multi`. README.md has its scores, its data and their credit."""

from pathlib import Path

_LANGUAGES = """
af ar be cs cy da de el en es fa fi fo fr ga gd gl grc gv he hi hr hy hyw id is it ja ka kk ko ky la
lt lv mr mt myv nds nl no pcm pl pt ro ru sa sd sk sl sme sq sr sv th tr ug uk uz vi zh
"""

MODEL = {
    "path": Path(__file__).with_name("multi.model"),
    "languages": _LANGUAGES.split(),
    "licence": "CC-BY-SA-4.0",
    "version": "0.3.0",
    "credit": (
        "100 treebanks of Universal Dependencies, whose contributors the card of beamparse-multi "
        "names; sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2 (Reimers & Gurevych "
        "2020; Apache-2.0)"
    ),
}
