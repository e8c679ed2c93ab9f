"""`multi` from raw text: each treebank's scores, telling the language, and going on from it."""

import argparse
import itertools
import time
import tomllib
import warnings
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any, cast

from measure import print_header, print_row
from udtools import udeval

import beamparse
from beamparse import Sentence
from beamparse.core.config import split_commas
from beamparse.core.language_names import language_of
from beamparse.core.scorer import parser_of
from beamparse.formats.reading import read_string
from beamparse.formats.tokens import sentence_text
from beamparse.pipeline.multilingual import Multilingual

SETTINGS = Path(__file__).parents[1] / "models" / "multi" / "multi.toml"
METRICS = "Words", "Sentences", "UPOS", "UFeats", "Lemmas", "UAS", "LAS"
SENTENCES_OF_A_PARAGRAPH = 3


def dev_sets(data: Path) -> dict[str, Path]:
    paths = sorted(data.glob("languages/*-dev.conllu.gz"))
    return {path.name.partition("-")[0]: path for path in paths}


def official_scores(model: Any, dev: Path, folder: Path) -> list[float]:
    """Parse the text of a dev set, and score it with the UD project's own scorer."""
    gold, text, system = folder / "gold.conllu", folder / "text", folder / "system.conllu"
    beamparse.write(beamparse.read(dev), gold)
    beamparse.write(beamparse.read(dev), text, "text")
    parses = model.parse_all(read_string(text.read_text(encoding="utf-8"), "text"), 2)
    beamparse.write(parses, system)
    found = udeval.evaluate(*(udeval.load_conllu_file(str(it)) for it in (gold, system)))
    return [100 * found[metric].f1 for metric in METRICS]


def scores(arguments: argparse.Namespace, model: Multilingual, folder: Path) -> None:
    """A treebank whose text is tokenised already is scored, but is no part of the mean."""
    settings = tomllib.loads(SETTINGS.read_text(encoding="utf-8"))
    pretokenised, real = cast(list[str], split_commas(settings["pretokenised"])), []
    print_header(["treebank", *METRICS])
    for name, dev in dev_sets(arguments.data).items():
        if name in (arguments.only or [name]):
            row = official_scores(model.in_language(name), dev, folder)
            real += [] if name in pretokenised else [row]
            print_row([name, *row])
    print_row([f"the mean of {len(real)}", *map(fmean, zip(*real, strict=True))])


def identification(arguments: argparse.Namespace, model: Multilingual, folder: Path) -> None:
    shares = {}
    for name, dev in dev_sets(arguments.data).items():
        found = [_language(model, each) for each in _paragraphs(list(beamparse.read(dev)))]
        shares[name] = 100 * fmean(code == language_of(name) for code in found)
    unseen = _paragraphs(list(beamparse.read(arguments.data / "hu_szeged-dev.conllu.gz")))
    print_header(["paragraphs of", "right, %"])
    for name, share in shares.items():
        if share < 90:
            print_row([name, share])
    print_row(["Hungarian, as unseen", 100 * fmean(_language(model, it) == "und" for it in unseen)])
    print_row([f"the mean of {len(shares)} treebanks", fmean(shares.values())])


def _paragraphs(sentences: list[Sentence]) -> list[str]:
    texts = [map(sentence_text, sentences)] * SENTENCES_OF_A_PARAGRAPH
    return list(map(" ".join, zip(*texts, strict=False)))


def _language(model: Multilingual, text: str) -> str:
    marked: Any = next(model.with_languages(read_string(text, "text")))
    return str(marked.language.code)


def initial(arguments: argparse.Namespace, model: Multilingual, folder: Path) -> None:
    """Only a whole treebank is given its dev set, as those with 100 sentences have none."""
    print_header(["treebank", "sentences", "minutes", *METRICS])
    for name, count in (
        ("hu_szeged", 0),
        ("hu_szeged", 100),
        ("hu_szeged", None),
        ("fr_sequoia", None),
    ):
        row = f"{name}:{'all' if count is None else count}"
        if row not in (arguments.only or [row]):
            continue
        train, dev = (arguments.data / f"{name}-{it}.conllu.gz" for it in ("train", "dev"))
        sentences, started = list(itertools.islice(beamparse.read(train), count)), time.monotonic()
        trained: Any = model.in_language("und")
        if sentences:
            held_out = None if count else dev
            trained = parser_of(
                beamparse.train(sentences, dev=held_out, initial=arguments.model, threads=2)
            )
        minutes = (time.monotonic() - started) / 60
        print_row([name, len(sentences), minutes, *official_scores(trained, dev, folder)])


PARTS = {part.__name__: part for part in (scores, identification, initial)}

if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("data", type=Path)
    command.add_argument("parts", nargs="+", choices=PARTS)
    command.add_argument("--model", default="multi")
    command.add_argument("--only", nargs="+", help="treebanks, or for `initial` hu_szeged:100")
    given = command.parse_args()
    warnings.simplefilter("ignore", beamparse.BeamparseWarning)
    opened = cast(Multilingual, parser_of(beamparse.load(given.model)))
    with TemporaryDirectory() as scratch:
        for wanted in given.parts:
            PARTS[wanted](given, opened, Path(scratch))
