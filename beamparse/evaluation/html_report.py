"""The page that `compare --html` writes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

from beamparse.drawing.figures import View, figure_of
from beamparse.drawing.page import LEGEND, Best, Page, Percent, add, add_figure, add_table
from beamparse.evaluation.alignment import UNMATCHED
from beamparse.evaluation.comparison import CONFIDENCE, Result, difference_text
from beamparse.evaluation.scores import COMPARED
from beamparse.trees.conversion import constituency_view, dependency_view
from beamparse.trees.sentence import Sentence, identifier, word_count
from beamparse.trees.words import Word

_CONFUSIONS = 12
_SENTENCES = 40
_INTERVAL = "[{low:.2f}, {high:.2f}]"


def report_page(title: str, gold: Sequence[Sentence], results: Sequence[Result]) -> str:
    page = Page(title)
    add(page.body, "p", f"{len(gold):,} sentences, {word_count(gold):,} words.")
    _add_scores(page.body, results)
    add(page.body, "h2", "Where each parser wins")
    add(
        page.body, "p", "Each cell is the share of the gold arcs that were found. The best is bold."
    )
    row = add(page.body, "div", kind="row tables")
    by_relation, others = add(row, "div"), add(row, "div")
    _add_breakdown(by_relation, "relation", "by_label", results)
    _add_breakdown(others, "arc length", "by_length", results)
    _add_breakdown(others, "crossing arcs", "by_projectivity", results)
    _add_gap_degrees(others, results)
    _add_confusions(page.body, gold, results)
    _add_disagreements(page.body, gold, results)
    return page.markup()


def _add_scores(body: Element, results: Sequence[Result]) -> None:
    add(body, "h2", f"Scores, with {CONFIDENCE} % intervals")
    reports, metrics = [each.report for each in results], [each.upper() for each in COMPARED]
    rows = [
        [report["model"], report["tokens"], report["tags"]]
        + [
            report[it] and f"{report[it]:.2f} {_INTERVAL.format(**report['intervals'][it])}"
            for it in COMPARED
        ]
        + [report["undirected"], report["disc_f1"], report["coverage"]]
        + [report["words_per_second"] and f"{report['words_per_second']:,.0f}"]
        for report in reports
    ]
    others = "undirected", "discontinuous F1", "coverage", "words/s"
    add_table(body, ["model", "tokens", "tags", *metrics, *others], rows)
    for each in results:
        if difference := each.scores.attachment.difference(f"those of {each.report['model']}"):
            add(body, "p", difference[0].upper() + difference[1:])
    differences = [
        [f"{report['model']} less {each['from']}", *(difference_text(each[it]) for it in COMPARED)]
        for report in reports
        for each in report["differences"]
    ]
    if differences:
        add_table(body, ["difference", *metrics], differences)
        add(
            body,
            "p",
            "A star marks a significant difference, by a paired bootstrap over sentences.",
        )


def _metric(results: Sequence[Result]) -> str:
    return "uas" if any(each.report["labels_differ"] for each in results) else "las"


def _with_winner(scores: Sequence[float]) -> list[Percent]:
    is_contest = min(scores) < max(scores)
    return [(Best if is_contest and it == max(scores) else Percent)(it) for it in scores]


def _add_breakdown(body: Element, title: str, key: str, results: Sequence[Result]) -> None:
    metric = _metric(results)
    add(body, "h3", f"{metric.upper()} by {title}")
    tables = [each.scores.attachment.breakdowns()[key] for each in results]
    rows = (
        [name, scores["words"], *_with_winner([table[name][metric] for table in tables])]
        for name, scores in tables[0].items()
    )
    add_table(body, ["gold arc", "words", *(each.report["model"] for each in results)], rows)


def _add_gap_degrees(body: Element, results: Sequence[Result]) -> None:
    has_phrases = all(it.scores.are_brackets_native and it.report["f1"] for it in results)
    metric = "f1" if has_phrases else _metric(results)
    add(body, "h3", f"{metric.upper()} by the gap degree of the gold tree")
    tables = [each.report["by_gap_degree"] for each in results]
    rows = (
        [degree, scores["sentences"], *_with_winner([table[degree][metric] for table in tables])]
        for degree, scores in tables[0].items()
    )
    add_table(body, ["gap degree", "sentences", *(each.report["model"] for each in results)], rows)


def _add_confusions(body: Element, gold: Sequence[Sentence], results: Sequence[Result]) -> None:
    add(body, "h2", "Commonest confusions of labels")
    row, trees = add(body, "div", kind="row tables"), list(map(dependency_view, gold))
    for result in results:
        label = result.scores.attachment.convention.label
        pairs = (
            (label(expected), label(found))
            for tree, parse in zip(trees, result.parses, strict=True)
            for expected, found in zip(tree.labels, parse.dependencies.labels, strict=True)
        )
        # A word that another tokenisation lacks has no label.
        confused = Counter(it for it in pairs if it[1] and it[0] != it[1]).most_common(_CONFUSIONS)
        column = add(row, "div")
        add(column, "h3", result.report["model"])
        add_table(column, ["gold", "parsed", "words"], ([*pair, count] for pair, count in confused))


def _add_disagreements(body: Element, gold: Sequence[Sentence], results: Sequence[Result]) -> None:
    """Draw the sentences on which the parsers differ most, or a single parser from gold."""
    has_phrases = gold[0].constituents and all(it.report["tokens"] == "gold" for it in results)
    view: View = "phrases" if has_phrases else "arcs"
    distances = Counter[int]()
    for number, sentence in enumerate(gold):
        rivals = [each.parses[number].sentence for each in results]
        parts = [_parts(each, view) for each in (rivals if results[1:] else [*rivals, sentence])]
        distances[number] = len(set.union(*parts) - set.intersection(*parts))
    differing = +distances
    add(
        body, "h2", "Where the parsers differ most" if results[1:] else "Where the parser errs most"
    )
    is_cut = len(differing) > _SENTENCES
    shown = f", and the {_SENTENCES} that differ most are drawn" if is_cut else ""
    add(body, "p", f"{len(differing):,} sentences differ{shown}. {LEGEND}")
    for number, _ in differing.most_common(_SENTENCES):
        sentence = gold[number]
        add(body, "h3", f"Sentence {identifier(sentence, number + 1)}")
        row = add(body, "div", kind="row")
        for result in results:
            found = result.parses[number].sentence
            pairs = zip(found.words, sentence.words, strict=True)
            words = tuple(Word(expected.form) if it is UNMATCHED else it for it, expected in pairs)
            add_figure(
                row, figure_of(replace(found, words=words), sentence, view), result.report["model"]
            )


def _parts(sentence: Sentence, view: View) -> set[object]:
    if view == "phrases":
        return set(constituency_view(sentence).brackets()[:-1])
    tree = dependency_view(sentence)
    return set(enumerate(zip(tree.heads, tree.labels, strict=True)))
