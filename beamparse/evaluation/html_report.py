"""The page that `compare --html` writes."""

from collections import Counter
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from beamparse.drawing.figures import View, figure_of
from beamparse.drawing.page import LEGEND, Page, Percent, add, add_figure, add_table
from beamparse.evaluation.comparison import CONFIDENCE, METRICS, Result
from beamparse.trees.conversion import dependency_view
from beamparse.trees.sentence import Sentence, identifier

_CONFUSIONS = 12
_SENTENCES = 200
_INTERVAL = "[{low:.2f}, {high:.2f}]"


def report_page(title: str, gold: Sequence[Sentence], results: Sequence[Result]) -> str:
    page = Page(title)
    add(page.body, "p", f"{len(gold):,} sentences, {sum(map(len, gold)):,} words.")
    _add_scores(page.body, results)
    _add_breakdown(page.body, "LAS by arc length", "by_length", results)
    _add_breakdown(page.body, "LAS by label", "by_label", results)
    _add_confusions(page.body, gold, results)
    _add_disagreements(page.body, gold, results)
    return page.markup()


def _add_scores(body: Element, results: Sequence[Result]) -> None:
    add(body, "h2", f"Scores, with {CONFIDENCE} % intervals")
    reports, metrics = [each.report for each in results], [each.upper() for each in METRICS]
    rows = [
        [report["model"]]
        + [f"{report[it]:.2f} {_INTERVAL.format(**report['intervals'][it])}" for it in METRICS]
        + [report["disc_f1"], report["coverage"], f"{report['words_per_second']:,.0f}"]
        for report in reports
    ]
    add_table(body, ["model", *metrics, "discontinuous F1", "coverage", "words/s"], rows)
    differences = [
        [f"{report['model']} less {each['from']}"]
        + [f"{each[it]['difference']:+.2f} {_INTERVAL.format(**each[it])}" for it in METRICS]
        for report in reports
        for each in report["differences"]
    ]
    if differences:
        add_table(body, ["difference", *metrics], differences)


def _add_breakdown(body: Element, title: str, key: str, results: Sequence[Result]) -> None:
    add(body, "h2", title)
    tables = [each.scores.attachment.breakdowns()[key] for each in results]
    rows = (
        [name, scores["words"], *(Percent(table[name]["las"]) for table in tables)]
        for name, scores in tables[0].items()
    )
    add_table(body, ["gold arc", "words", *(each.report["model"] for each in results)], rows)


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
        confused = Counter(pair for pair in pairs if pair[0] != pair[1]).most_common(_CONFUSIONS)
        column = add(row, "div")
        add(column, "h3", result.report["model"])
        add_table(column, ["gold", "parsed", "words"], ([*pair, count] for pair, count in confused))


def _add_disagreements(body: Element, gold: Sequence[Sentence], results: Sequence[Result]) -> None:
    """Draw the sentences on which the parsers differ, or a single parser differs from gold."""
    view: View = "phrases" if gold[0].constituents else "arcs"
    differing = []
    for number, sentence in enumerate(gold):
        rivals = [each.parses[number].sentence for each in results] + [sentence] * (
            len(results) < 2
        )
        trees = {
            frozenset(each.constituents.brackets()[:-1])
            if view == "phrases" and each.constituents
            else dependency_view(each)
            for each in rivals
        }
        differing += [number] * (len(trees) > 1)
    add(body, "h2", "Where the parsers disagree" if results[1:] else "Where the parser errs")
    shown = f", of which the first {_SENTENCES} are drawn" * (len(differing) > _SENTENCES)
    add(body, "p", f"{len(differing):,} sentences{shown}. {LEGEND}")
    for number in differing[:_SENTENCES]:
        add(body, "h3", f"Sentence {identifier(gold[number], number + 1)}")
        row = add(body, "div", kind="row")
        for result in results:
            figure = figure_of(result.parses[number].sentence, gold[number], view)
            add_figure(row, figure, result.report["model"])
