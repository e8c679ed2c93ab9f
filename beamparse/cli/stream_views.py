"""What a stream shows: JSON lines, plain lines, or a live view."""

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict

from beamparse.cli.messages import arc_text
from beamparse.core.parse import Parse
from beamparse.core.streaming import Arc, Structure, Update
from beamparse.formats.brackets import write_bracket, write_discbracket
from beamparse.trees.sentence import source_of
from beamparse.trees.words import Word

Event = tuple[Word, Update] | Parse


def json_lines(events: Iterable[Event]) -> Iterator[str]:
    sentence = 1
    for event in events:
        if isinstance(event, Parse):
            fields = {
                "end": True,
                "words": [word.form for word in event.sentence.words],
                **asdict(event.dependencies),
                "brackets": write_discbracket(event.sentence, sentence).strip(),
                "confidences": event.confidences,
                "score": event.score,
                "fallback": event.fallback,
            }
        else:
            fields = {"word": event[0].form, **asdict(event[1])}
        finite = {
            key: None if value in (math.inf, -math.inf) else value for key, value in fields.items()
        }
        yield json.dumps({"sentence": sentence, **finite}, ensure_ascii=False)
        sentence += isinstance(event, Parse)


def _describe(structure: Structure, forms: list[str]) -> str:
    if isinstance(structure, Arc):
        return arc_text(structure.label, structure.head, structure.word, forms)
    return structure.brackets


def _final_line(parse: Parse) -> str:
    if parse.sentence.constituents:
        write = write_bracket if source_of(parse.sentence).is_penn else write_discbracket
        return "= " + write(parse.sentence, 1).strip()
    forms, tree = ["ROOT", *(word.form for word in parse.sentence.words)], parse.dependencies
    arcs = enumerate(zip(tree.heads, tree.labels, strict=True), 1)
    return "= " + " ".join(_describe(Arc(word, *arc, 1), forms) for word, arc in arcs)


def plain_lines(events: Iterable[Event]) -> Iterator[str]:
    forms = ["ROOT"]
    for event in events:
        if isinstance(event, Parse):
            forms = ["ROOT"]
            yield _final_line(event) + "\n"
            continue
        word, update = event
        forms.append(word.form)
        changes = [f"- {_describe(structure, forms)}" for structure in update.withdrawn]
        changes += [
            f"+ {_describe(structure, forms)} {structure.validity:.2f}" for structure in update.new
        ]
        yield "\t".join([word.form, *(["recovered"] if update.recovered else ()), *changes])


def show_live(events: Iterable[Event]) -> None:
    """Redraw the sentence so far and its structures in place. Finished parses scroll up."""
    from rich.live import Live
    from rich.text import Text

    forms, standing = ["ROOT"], list[Structure]()
    with Live(auto_refresh=False, transient=True) as view:
        for event in events:
            if isinstance(event, Parse):
                view.update("", refresh=True)
                view.console.print(Text(" ".join(forms[1:]), "bold"))
                view.console.print(Text(_final_line(event)))
                forms, standing = ["ROOT"], []
                continue
            word, update = event
            forms.append(word.form)
            standing = _updated(standing, update)
            styles = dict.fromkeys(update.new, "green") | dict.fromkeys(update.withdrawn, "strike")
            text = Text(" ".join(forms[1:]) + (" (recovered)\n" if update.recovered else "\n"))
            for structure in (*standing, *update.withdrawn)[-view.console.height :]:
                text.append(
                    f"{_describe(structure, forms)} {structure.validity:.2f}  ",
                    styles.get(structure),
                )
            view.update(text, refresh=True)


def _updated(standing: list[Structure], update: Update) -> list[Structure]:
    """Arcs add up, but a new partial tree takes the place of the one that it extends."""
    kept = [each for each in standing if isinstance(each, Arc) or not update.new]
    return [*(each for each in kept if each not in update.withdrawn), *update.new]
