"""Several inputs as one output, in which each is a document and sentence ids are unique."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from beamparse.formats.files import StrPath
from beamparse.formats.folders import files_of
from beamparse.formats.options import ReadOptions
from beamparse.formats.reading import read_inputs
from beamparse.formats.text import display_name
from beamparse.trees.sentence import Input, Sentence, Source, source_of
from beamparse.trees.text import Document, Passage

_SENTENCE_ID = re.compile(r"(# *sent_id *= *)\S+")


def read_documents(paths: Sequence[StrPath], options: ReadOptions) -> Iterator[Input]:
    files = [file for path in paths for file in files_of(path)]
    if len(files) == 1:
        yield from read_inputs(files[0], options)
        return
    names = _distinct(re.sub(r"[\s/]+", "_", Path(display_name(each)).name) for each in files)
    used: set[str] = set()
    for file, name in zip(files, names, strict=True):
        for place, item in enumerate(read_inputs(file, options)):
            document = Document(name, opens=not place)
            if isinstance(item, Passage):
                yield replace(item, document=document)
            else:
                yield _in_document(item, document, used)


def _distinct(names: Iterable[str]) -> Iterator[str]:
    used: set[str] = set()
    return (_unused(name, used) for name in names)


def _unused(name: str, used: set[str]) -> str:
    chosen, count = name, 1
    while chosen in used:
        count += 1
        chosen = f"{name}~{count}"
    used.add(chosen)
    return chosen


def _in_document(sentence: Sentence, document: Document, used: set[str]) -> Sentence:
    source = source_of(sentence)
    if source.format == "conllu":
        source = _with_comments(source, document, used)
    return replace(sentence, _source=source._replace(document=document))


def _with_comments(source: Source, document: Document, used: set[str]) -> Source:
    lines, name = list(source.lines), source.identifier
    if name is not None:
        name = _unused(f"{document.name}:{name}" if name in used else name, used)
    if name != source.identifier:
        lines = [found[1] + str(name) if (found := _SENTENCE_ID.match(it)) else it for it in lines]
    if document.opens and not any(line.startswith("# newdoc") for line in lines):
        lines.insert(lines[0].startswith("# global.columns"), f"# newdoc id = {document.name}")
    added = len(lines) - len(source.lines)
    return source._replace(
        lines=lines,
        word_rows=[row + added for row in source.word_rows],
        first_line=source.first_line - added,
        identifier=name,
    )
