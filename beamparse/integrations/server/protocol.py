"""What UDPipe's `process` call asks for, and the work that answers it."""

import io
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

from beamparse.core.parallel import batches
from beamparse.core.parser import WORDS_PER_BATCH, Parser
from beamparse.errors import InputError
from beamparse.formats.options import Number, ReadOptions
from beamparse.formats.reading import inputs_in, read_string
from beamparse.formats.registry import WRITERS
from beamparse.formats.tokens import opens_paragraph, text_read
from beamparse.trees.conversion import with_dependencies
from beamparse.trees.sentence import Input, Notes, Sentence, notes_of
from beamparse.trees.words import Word

Writer = Callable[[Sentence, Number], str]

_INPUTS = "conllu", "horizontal", "vertical"
_OUTPUTS = "conllu", "horizontal", "vertical", "plaintext", "json"
_TOKENISER_OPTIONS = "normalized_spaces", "presegmented", "ranges"
# In horizontal text, this stands for a space within a word.
_INNER_SPACE = "\u00a0"


@dataclass(frozen=True)
class ProcessRequest:
    """One call of `process`. Its fields have the names of the protocol's parameters."""

    model: str
    data: str
    tokenizer: frozenset[str] | None
    input: str
    tagger: bool
    parser: bool
    output: str
    output_options: frozenset[str]

    @classmethod
    def of(cls, parameters: Mapping[str, str], models: Mapping[str, Parser]) -> Self:
        wanted = parameters.get("model", "")
        fitting = [name for name in models if name.startswith(wanted)]
        if not fitting:
            raise InputError(f"there is no such model; this server has {', '.join(models)}")
        model = wanted if wanted in models else fitting[0]
        if "data" not in parameters:
            raise InputError("the parameter 'data' is missing")
        tokenizer = _options(parameters["tokenizer"]) if "tokenizer" in parameters else None
        if tokenizer is not None and not models[model].has_tokeniser:
            raise InputError(f"the model {model} has no tokeniser")
        for option in tokenizer or ():
            _check("tokenizer", option, _TOKENISER_OPTIONS)
        source = (parameters.get("input") or "conllu").partition("=")[0]
        output, _, options = (parameters.get("output") or "conllu").partition("=")
        _check("input", source if tokenizer is None else "conllu", _INPUTS)
        _check("output", output, _OUTPUTS)
        stages = "tagger" in parameters, "parser" in parameters
        return cls(model, parameters["data"], tokenizer, source, *stages, output, _options(options))

    def analysed(self, model: Parser) -> Iterator[list[Sentence]]:
        """Yield the sentences a few at a time, so that other requests get their turn in between."""
        for inputs in batches(self._inputs(), WORDS_PER_BATCH):
            for batch in model.tokenise(inputs):
                given = batch.sentences()
                if self.tagger or self.parser:
                    model.annotate(batch)
                yield list(map(self._as_asked, batch.sentences(), given))

    def written(self, sentence: Sentence, number: int) -> str:
        asked = self.tokenizer or frozenset()
        if "ranges" in asked:
            notes = notes_of(sentence) or Notes()
            sentence = replace(sentence, _notes=notes._replace(shows_offsets=True))
        if self.output in ("conllu", "json"):
            text = WRITERS[self.output].sentence(sentence, number)
            is_normalised = "normalized_spaces" in asked and self.output == "conllu"
            return _without_odd_spacing(text) if is_normalised else text
        gap = "\n" if number > 1 and opens_paragraph(sentence) else ""
        if self.output == "plaintext":
            read = text_read(sentence)
            if read and "normalized_spaces" not in self.output_options | asked:
                return gap + gap + read.text + read.tokens[-1].space_after
            return gap + WRITERS["lines"].sentence(sentence, number)
        opening = gap if "paragraphs" in self.output_options else ""
        forms = [word.form for word in sentence.words]
        if self.output == "vertical":
            return opening + "\n".join(forms) + "\n\n"
        return opening + " ".join(form.replace(" ", _INNER_SPACE) for form in forms) + "\n"

    def _inputs(self) -> Iterator[Input]:
        if self.tokenizer is None and self.input == "horizontal":
            lines = (re.findall(r"[^ \t\r]+", line) for line in self.data.split("\n"))
            words = ([Word(form.replace(_INNER_SPACE, " ")) for form in line] for line in lines)
            return (Sentence(tuple(each)) for each in words if each)
        if self.tokenizer is not None:
            return read_string(self.data, "lines" if "presegmented" in self.tokenizer else "text")
        stream: io.BufferedReader = io.BufferedReader(io.BytesIO(self.data.encode()))
        return inputs_in(stream, "data", ReadOptions(self.input, "utf-8", trees=not self.parser))

    def _as_asked(self, parsed: Sentence, given: Sentence) -> Sentence:
        """The parser needs tags in any case, but only what was asked for is given back."""
        found = with_dependencies(parsed) if self.parser else given
        return replace(found, words=parsed.words if self.tagger else given.words)


def _options(text: str) -> frozenset[str]:
    """Read `a;b=1;c=0` as the options that are on."""
    pairs = (each.partition("=") for each in text.split(";") if each)
    return frozenset(name for name, _, value in pairs if value not in ("0", "false"))


def _check(parameter: str, value: str, known: tuple[str, ...]) -> None:
    if value not in known:
        raise InputError(
            f"unknown {parameter} {value[:40]!r}; this server knows {', '.join(known)}"
        )


def _without_odd_spacing(conllu: str) -> str:
    """Drop SpacesAfter, which stands first in MISC."""
    return re.sub(
        r"(?m)^(\d.*\t)SpacesAfter=[^|\t\n]*(?:\|([^\t\n]*))?$",
        lambda found: found[1] + (found[2] or "_"),
        conllu,
    )
