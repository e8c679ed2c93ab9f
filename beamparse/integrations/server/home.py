"""The server's one page: a form, and the trees and the table of what was sent. It has no script."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, SubElement

from beamparse.drawing.figures import figure_of
from beamparse.drawing.page import Page, add, add_figure, add_table
from beamparse.formats.json_lines import as_dict
from beamparse.trees.sentence import Sentence, source_of

SENTENCES_SHOWN = 50

_COLUMNS = "id", "form", "lemma", "upos", "xpos", "head", "deprel", "feats"


def home_page(
    models: Iterable[str],
    chosen: str = "",
    text: str = "",
    sentences: Sequence[Sentence] = (),
    note: str = "",
) -> str:
    page = Page("beamparse")
    _add_form(page.body, models, chosen, text)
    if note:
        add(page.body, "p", note).set("role", "alert")
    for sentence in sentences:
        record = as_dict(sentence)
        add_figure(page.body, figure_of(sentence), " ".join(record["text"].split()))
        if "brackets" in record:
            add(add(page.body, "p"), "code", record["brackets"])
            if source_of(sentence).has_two_parses:
                add_figure(page.body, figure_of(sentence, view="arcs"), "Its dependencies")
        rows = ([token[column] for column in _COLUMNS] for token in record["tokens"])
        add_table(page.body, _COLUMNS, rows).set("class", "words")
    return page.markup()


def _add_form(body: Element, models: Iterable[str], chosen: str, text: str) -> None:
    form = SubElement(body, "form", {"accept-charset": "utf-8"}, method="post")
    add(form, "label", "Text").set("for", "data")
    # A browser drops a line break that opens the field.
    SubElement(form, "textarea", id="data", name="data", rows="6", dir="auto").text = f"\n{text}"
    row = add(form, "div", kind="controls")
    add(row, "label", "Model").set("for", "model")
    choice = SubElement(row, "select", id="model", name="model")
    for name in models:
        add(choice, "option", name).attrib |= {"value": name} | (
            {"selected": ""} if name == chosen else {}
        )
    add(row, "button", "Parse")
    add(row, "button", "Download CoNLL-U").set("name", "download")
