"""`beamparse review`."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from beamparse.cli import options
from beamparse.cli.messages import tell
from beamparse.drawing import terminal
from beamparse.drawing.figures import figure_of, printable
from beamparse.formats.options import ReadOptions
from beamparse.formats.tokens import sentence_text
from beamparse.pipeline.corpus import gold_sentences
from beamparse.trees.conversion import dependency_view
from beamparse.trees.dependency import ROOT
from beamparse.trees.sentence import Sentence, error_at, with_tree

if TYPE_CHECKING:
    from beamparse.pipeline.review import Slip

_SHOWN = 20


def review(
    treebanks: Annotated[
        list[str], typer.Argument(metavar="TREEBANK...", help="Files, or a folder.")
    ],
    top: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help=f"How many to show: {_SHOWN}, or with --json all."),
    ] = None,
    as_json: options.Json = False,
    threads: options.Threads = 1,
    from_format: options.FromFormat = None,
    encoding: options.Encoding = None,
) -> None:
    """List the arcs of a treebank that are most likely slips, worst first. Nothing is changed."""
    from beamparse.pipeline.review import likely_slips  # Only this command should pay for that.

    read = gold_sentences(treebanks, ReadOptions(from_format, encoding, "gold"), partial=True)
    sentences = [with_tree(it, dependency_view(it)) if it.constituents else it for it in read]
    slips = likely_slips(sentences, threads, tell)
    shown = slips[: top or (None if as_json else _SHOWN)]
    for slip in shown:
        sentence = sentences[slip.sentence - 1]
        print(json.dumps(_record(slip, sentence)) if as_json else _drawn(slip, sentence))
    tell(f"shown: {len(shown):,} of {len(slips):,} words on which the models disagree")


def _record(slip: "Slip", sentence: Sentence) -> dict[str, object]:
    tree, place = dependency_view(sentence), error_at(sentence, slip.word, "")
    return slip._asdict() | {
        "score": round(slip.score, 4),
        "form": sentence.words[slip.word - 1].form,
        "annotated_head": tree.heads[slip.word - 1],
        "annotated_deprel": tree.labels[slip.word - 1],
        "file": place.file,
        "line": place.line,
    }


def _drawn(slip: "Slip", sentence: Sentence) -> str:
    def named(word: int) -> str:
        return "the root" if word == ROOT else f"{word} {sentence.words[word - 1].form}"

    tree, place = dependency_view(sentence), error_at(sentence, slip.word, "")
    lines = [
        f"{place.file}:{place.line}: sentence {slip.sentence}, word {named(slip.word)}, "
        f"score {slip.score:.2f}",
        f"  {sentence_text(sentence)}",
        f"  annotated: {tree.labels[slip.word - 1]} of {named(tree.heads[slip.word - 1])}",
        f"  proposed:  {slip.deprel} of {named(slip.head)}",
    ]
    figure = figure_of(sentence, with_tree(sentence, slip.applied_to(tree)))
    return "\n".join([*map(printable, lines), terminal.draw(figure, other="proposed")])
