"""`beamparse check`, `info` and `models`: what a treebank, a model or an installation holds."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Literal

import typer

from beamparse.cli import options
from beamparse.cli.messages import print_table, tell
from beamparse.core.scorer import parser_of
from beamparse.errors import InputError
from beamparse.formats.files import STANDARD_STREAM, StrPath
from beamparse.formats.folders import check_destination
from beamparse.formats.options import ReadOptions
from beamparse.formats.reading import read_sentences
from beamparse.formats.text import open_output
from beamparse.pipeline.catalogue import installed_models
from beamparse.pipeline.loading import load
from beamparse.trees.constituency import is_discontinuous
from beamparse.trees.dependency import NO_HEAD, ROOT, non_projective_arcs
from beamparse.trees.sentence import Sentence, error_at, format_read
from beamparse.trees.words import EMPTY

_ERRORS_SHOWN = 20
_ITEMS_SHOWN = 8


@dataclass
class TreebankStatistics:
    """What a file holds, and what is wrong with it."""

    format: str | None = None
    counts: Counter[str] = field(default_factory=Counter)
    values: dict[str, set[str]] = field(default_factory=dict)
    errors: list[InputError] = field(default_factory=list)

    def add(self, sentence: Sentence) -> None:
        self.format = format_read(sentence)
        self.counts.update(sentences=1, words=len(sentence))
        self._note("UPOS tags", [word.upos for word in sentence.words])
        self._note("XPOS tags", [word.xpos for word in sentence.words])
        if sentence.constituents:
            self._note("phrase labels", [each.label for each in sentence.constituents.phrases[:-1]])
            self.counts["trees with crossing branches"] += is_discontinuous(sentence.constituents)
            return
        tree = sentence.dependencies
        if tree is None or NO_HEAD in tree.heads:
            self.counts["sentences without a whole tree"] += 1
            return
        self._note("labels", tree.labels)
        self.counts["non-projective trees"] += any(non_projective_arcs(tree))
        roots = [word for word, head in enumerate(tree.heads, 1) if head == ROOT]
        self.counts["trees with several roots"] += len(roots) > 1
        if len(roots) > 1 and self.format == "conllu":
            self.errors.append(error_at(sentence, roots[1], "CoNLL-U allows only one root"))

    def _note(self, kind: str, values: Sequence[str]) -> None:
        self.values.setdefault(kind, set()).update(value for value in values if value != EMPTY)


def statistics_of(path: StrPath, options: ReadOptions) -> TreebankStatistics:
    found = TreebankStatistics()
    try:
        for sentence in read_sentences(path, replace(options, on_error=found.errors.append)):
            found.add(sentence)
    except InputError as error:
        found.errors.append(error)
    return found


def check(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Treebanks.")],
    from_format: options.FromFormat = None,
    encoding: options.Encoding = None,
) -> None:
    """Count what treebanks hold, and list their faults."""
    check_destination(STANDARD_STREAM, *files)
    all_sound = True
    for file in files:
        found = statistics_of(file, ReadOptions(from_format, encoding))
        for error in found.errors[:_ERRORS_SHOWN]:
            tell(f"error: {error}")
        sizes = {kind: len(values) for kind, values in found.values.items()}
        counts = {"sentences": 0, **found.counts, **sizes, "errors": len(found.errors)}
        print(f"{file}: {found.format}" if found.format else file)
        for name, count in counts.items():
            if count or name in ("sentences", "errors"):
                print(f"  {name}: {count}")
        all_sound = all_sound and not found.errors
    raise typer.Exit(0 if all_sound else 1)


def info(
    model: options.ModelPath,
    as_json: options.Json = False,
    grammar: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write the model's grammar as text instead.")
    ] = None,
    notation: Annotated[
        Literal["paper", "rules"],
        typer.Option(metavar="paper|rules", help="For a PLCFRS: the paper's, or disco-dop's."),
    ] = "paper",
) -> None:
    """Show what a model is, and how it was made."""
    if grammar is not None:
        check_destination(grammar, model)
    loaded = load(model)
    if grammar is not None:
        with open_output(grammar) as output:
            output.writelines(
                f"{line}\n".encode() for line in parser_of(loaded).grammar_lines(notation)
            )
    elif as_json:
        print(json.dumps(loaded.info(), indent=2))
    else:
        _print_facts(loaded.info(), indent="")


def models(as_json: options.Json = False) -> None:
    """List the installed models, which any command takes by name."""
    rows = [(name, it.languages, it.licence, it.version) for name, it in installed_models().items()]
    keys = "name", "languages", "licence", "version"
    if as_json:
        print(json.dumps([dict(zip(keys, row, strict=True)) for row in rows], indent=2))
    else:
        print_table(keys, ([name, _shortened(own), *rest] for name, own, *rest in rows))


def _shortened(languages: Sequence[str]) -> str:
    more = len(languages) - _ITEMS_SHOWN
    return " ".join(languages[:_ITEMS_SHOWN]) + (f" and {more} more" if more > 0 else "")


def _print_facts(facts: dict[str, object], indent: str) -> None:
    for key, value in facts.items():
        if isinstance(value, dict):
            print(f"{indent}{key}:")
            _print_facts(value, indent + "  ")
        elif isinstance(value, list | tuple):
            more = f", ... ({len(value)} in all)" if len(value) > _ITEMS_SHOWN else ""
            print(f"{indent}{key}: {', '.join(map(str, value[:_ITEMS_SHOWN])) or 'none'}{more}")
        else:
            print(f"{indent}{key}: {round(value, 2) if isinstance(value, float) else value}")
