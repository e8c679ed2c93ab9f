"""Having a teacher parse plain text, and keeping its parses on disk for a student to learn from."""

import hashlib
import itertools
import secrets
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from beamparse.core.parallel import batches
from beamparse.core.parser import Parser
from beamparse.core.scorer import Scorer, parser_of
from beamparse.core.training import Distilled, Run, commonest
from beamparse.errors import InputError
from beamparse.formats.files import StrPath, atomic_write, named_failures
from beamparse.formats.folders import files_of
from beamparse.formats.options import ReadOptions
from beamparse.formats.reading import read_inputs
from beamparse.formats.registry import LINE_READERS, WRITERS
from beamparse.pipeline.catalogue import found_model
from beamparse.pipeline.loading import load_parser
from beamparse.pipeline.model import Pipeline
from beamparse.trees.conversion import nodes_of
from beamparse.trees.heads import is_projected_from_dependencies
from beamparse.trees.sentence import Input, Sentence, word_count
from beamparse.trees.text import Passage
from beamparse.trees.words import Word

_WORDS_PER_BLOCK = 300
_LONGEST_SENTENCE = 100
_WORDS_PER_NOTE = 250_000
# Each block follows a line of this, its format and its number of words.
_BLOCK = b"\0"
_FEWEST_OF_A_WORD = 3


class Unlabelled(NamedTuple):
    """Plain text, and the model that is to parse it, if there is one."""

    files: Sequence[StrPath] = ()
    teacher: StrPath | Scorer | None = None
    encoding: str | None = None

    def inputs(self) -> Iterator[Input]:
        options = ReadOptions(encoding=self.encoding, trees=False)
        return (each for file in self.files for each in read_inputs(file, options))

    def paragraphs(self) -> Iterator[str]:
        return (each.text for each in self.inputs() if isinstance(each, Passage))

    def parser(self, *, for_dependencies: bool) -> Parser | None:
        """Open the teacher. For a student of dependencies, it leaves out any phrases."""
        if self.teacher is None:
            return None
        found = (
            parser_of(self.teacher)
            if isinstance(self.teacher, Scorer)
            else load_parser(self.teacher)
        )
        if for_dependencies and isinstance(found, Pipeline) and found.phrases:
            kept = found.view, found.stages, found.parser, found.config, found.training
            return Pipeline(*kept, speech=found.speech)
        return found

    def fingerprint(self) -> str:
        """Return what changes with the files or the teacher."""
        if self.teacher is None or isinstance(self.teacher, Scorer):
            return secrets.token_hex(32)
        model, settings = found_model(self.teacher)
        digest = hashlib.sha256(f"{self.encoding}{settings or ''}".encode())
        for path in model, *(it for each in self.files for it in files_of(each)):
            with named_failures(path), Path(path).open("rb") as stream:
                digest.update(hashlib.file_digest(stream, "sha256").digest())
        return digest.hexdigest()


def distil(
    text: Unlabelled, spool: Path, seed: int, run: Run, *, for_dependencies: bool
) -> Distilled[Sentence]:
    """Write the teacher's parses to `spool`, unless an earlier run has, and open them."""
    fingerprint = f"{text.fingerprint()} {'arcs' if for_dependencies else 'phrases'}"
    if _first_line(spool) != fingerprint:
        with atomic_write(spool) as stream:
            stream.write(f"{fingerprint}\n".encode())
            teacher = text.parser(for_dependencies=for_dependencies)
            assert teacher
            parsed = _parsed(text, teacher, run)
            stream.writelines(map(_written, batches(parsed, _WORDS_PER_BLOCK)))
    offsets, words = _index(spool)
    if not words:
        raise InputError("the teacher found no sentence", ", ".join(map(str, text.files)))

    def read_block(number: int) -> Iterator[Sentence]:
        with spool.open("rb") as stream:
            stream.seek(offsets[number])
            opening, *lines = (
                stream.read(offsets[number + 1] - offsets[number]).decode().split("\n")
            )
        format = opening.split()[1]
        return LINE_READERS[format](enumerate(lines, 1), str(spool), ReadOptions(format))

    return Distilled(read_block, len(offsets) - 1, words, 1, seed, fingerprint)


def _parsed(text: Unlabelled, parser: Parser, run: Run) -> Iterator[Sentence]:
    words = 0
    for parse in parser.parse_all(text.inputs(), run.threads):
        if (words + len(parse.sentence)) // _WORDS_PER_NOTE > words // _WORDS_PER_NOTE:
            run.monitor.noted(f"the teacher has parsed {round(words, -4):,} words")
        words += len(parse.sentence)
        if not parse.fallback and len(parse.sentence) <= _LONGEST_SENTENCE:
            yield parse.sentence


def _written(block: Sequence[Sentence]) -> bytes:
    tree = block[0].constituents
    has_phrases = tree and not is_projected_from_dependencies(nodes_of(block[0]))
    format = "export" if has_phrases else "conllu"
    texts = map(WRITERS[format].sentence, block, itertools.count(1))
    opening = f" {format} {word_count(block)}\n{WRITERS[format].header}"
    return _BLOCK + "".join([opening, *texts]).encode()


def _first_line(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as stream:
        return stream.readline(100).decode(errors="replace").strip()


def _index(spool: Path) -> tuple[list[int], int]:
    """Return where each block begins and the last one ends, and the number of words."""
    offsets, offset, words = [], 0, 0
    with spool.open("rb") as stream:
        for line in stream:
            if line.startswith(_BLOCK):
                offsets.append(offset)
                words += int(line.split()[2])
            offset += len(line)
    return [*offsets, offset], words


def common_words(text: Distilled[Sentence] | None) -> Counter[Word]:
    """Count the commonest analyses of words."""
    blocks = text.sample(text.words) if text else ()
    return commonest((it.words for block in blocks for it in block), _FEWEST_OF_A_WORD)
