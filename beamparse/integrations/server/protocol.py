"""What UDPipe's `process` call asks for, and the work that answers it."""

import html
import io
import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

from beamparse.core.language_names import code_of
from beamparse.core.parallel import batches
from beamparse.core.parser import WORDS_PER_BATCH, Parser
from beamparse.errors import InputError
from beamparse.formats.options import ReadOptions
from beamparse.formats.reading import checked_string, inputs_in, read_string
from beamparse.formats.registry import WRITERS
from beamparse.formats.tokens import escaped_spaces, opens_paragraph
from beamparse.trees.conversion import with_dependencies
from beamparse.trees.dependency import ROOT
from beamparse.trees.sentence import Input, Notes, Sentence, notes_of
from beamparse.trees.words import EMPTY, Word

_INPUTS = "conllu", "horizontal", "vertical", "generic_tokenizer"
_OUTPUTS = "conllu", "horizontal", "vertical", "plaintext", "matxin", "json"
_TOKENISER_OPTIONS = "normalized_spaces", "presegmented", "ranges"
# In horizontal text, this stands for a space within a word.
_INNER_SPACE = "\u00a0"


@dataclass(frozen=True)
class ProcessRequest:
    """One call of `process`. Most fields have the names of the protocol's parameters."""

    model: str
    found: Parser
    """That model, in any language that the request has named."""
    data: str
    tokenizer: frozenset[str] | None
    input: str
    tagger: bool
    parser: bool
    output: str
    output_options: frozenset[str]

    @classmethod
    def of(cls, parameters: Mapping[str, str], models: Mapping[str, Parser]) -> Self:
        model, found = model_named(parameters.get("model", ""), models)
        if "data" not in parameters:
            raise InputError("the parameter 'data' is missing")
        source, _, source_options = (parameters.get("input") or "conllu").partition("=")
        tokenizer = _options(parameters["tokenizer"]) if "tokenizer" in parameters else None
        if tokenizer is not None and not found.has_tokeniser:
            raise InputError(f"the model {model} has no tokeniser")
        if tokenizer is None and source == "generic_tokenizer":
            tokenizer = _options(source_options)
        for option in tokenizer or ():
            _check("tokenizer", option, _TOKENISER_OPTIONS)
        output, _, options = (parameters.get("output") or "conllu").partition("=")
        _check("input", source if tokenizer is None else "conllu", _INPUTS)
        _check("output", output, _OUTPUTS)
        tags, parses = (parameters.get(stage, "none") != "none" for stage in ("tagger", "parser"))
        data = parameters["data"]
        return cls(model, found, data, tokenizer, source, tags, parses, output, _options(options))

    def result(self) -> Iterator[str]:
        """Yield the answer's text in slices."""
        if self.output == "plaintext" and self.tokenizer is not None and self._keeps_spaces:
            list(read_string(self.data, "text"))  # This checks it.
            yield self.data
            return
        numbers = itertools.count(1)
        yield "<corpus>" if self.output == "matxin" else ""
        for sentences in self.analysed():
            yield "".join(map(self._written, sentences, numbers))
        yield "</corpus>\n" if self.output == "matxin" else ""

    @property
    def _keeps_spaces(self) -> bool:
        return "normalized_spaces" not in self.output_options | (self.tokenizer or frozenset())

    def analysed(self) -> Iterator[list[Sentence]]:
        """Yield the sentences a few at a time, so that other requests get their turn in between."""
        model = self.found
        for inputs in batches(model.with_languages(self._inputs()), WORDS_PER_BATCH):
            for batch in model.tokenise(inputs):
                given = batch.sentences()
                if self.tagger or self.parser:
                    model.annotate(batch)
                yield list(map(self._as_asked, batch.sentences(), given))

    def _written(self, sentence: Sentence, number: int) -> str:
        asked = self.tokenizer or frozenset()
        if "ranges" in asked:
            notes = notes_of(sentence) or Notes()
            sentence = replace(sentence, _notes=notes._replace(shows_offsets=True))
        if self.output in ("conllu", "json"):
            text = WRITERS[self.output].sentence(sentence, number)
            if self.output == "json" or self.tokenizer is None:
                return text
            text = self._as_first(text) if number == 1 else text
            return text if self._keeps_spaces else _without_odd_spacing(text)
        if self.output == "matxin":
            return _matxin(sentence, number)
        gap = "\n" if number > 1 and opens_paragraph(sentence) else ""
        if self.output == "plaintext":
            return gap + WRITERS["lines"].sentence(sentence, number)
        opening = gap if "paragraphs" in self.output_options else ""
        forms = [word.form for word in sentence.words]
        if self.output == "vertical":
            return opening + "\n".join(forms) + "\n\n"
        return opening + " ".join(form.replace(" ", _INNER_SPACE) for form in forms) + "\n"

    def _as_first(self, conllu: str) -> str:
        """Open the document, and keep any white space before its first token."""
        leading = self.data[: len(self.data) - len(self.data.lstrip())]
        if leading and self._keeps_spaces:
            spaces = f"SpacesBefore={escaped_spaces(leading)}"
            first = re.compile(r"(?m)^(\d.*\t)(?:_|(.+))$")
            conllu = first.sub(
                lambda it: it[1] + "|".join(filter(None, [it[2], spaces])), conllu, 1
            )
        return f"# newdoc\n{conllu}"

    def _inputs(self) -> Iterator[Input]:
        if self.tokenizer is None and self.input == "horizontal":
            numbered = checked_string(
                enumerate(unicodedata.normalize("NFC", self.data).split("\n"), 1)
            )
            lines = (re.findall(r"[^ \t\r]+", line) for _, line in numbered)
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


def model_named(wanted: str, models: Mapping[str, Parser]) -> tuple[str, Parser]:
    """Find a model by its name, its language or one of its treebanks, or the start of its name."""
    by_start = [(name, model) for name, model in models.items() if name.startswith(wanted)]
    if wanted in models or (by_start and not code_of(wanted)) or (by_start and "-" in wanted):
        return (wanted, models[wanted]) if wanted in models else by_start[0]
    # UDPipe's own names are like `german-gsd-ud-2.15-241121`.
    language, _, treebank = wanted.lower().partition("-")
    code = code_of(language) or language
    for key in wanted, f"{code}_{treebank.partition('-')[0]}", code:
        for name, model in models.items():
            if found := model.in_language(key):
                return name, found
    if by_start:
        return by_start[0]
    raise InputError(f"there is no such model; this server has {', '.join(models)}")


def _matxin(sentence: Sentence, number: int) -> str:
    """Write a tree as nested elements. A loop does it, since a tree may be very deep."""
    tree, lines = sentence.dependencies, [f'\n<SENTENCE ord="{number}" alloc="0">']
    heads, labels = (tree.heads, tree.labels) if tree else ((), ())
    below = defaultdict(list)
    for word, head in reversed(list(enumerate(heads, 1))):
        below[head].append(word)
    waiting: list[tuple[int | None, int]] = [(word, 1) for word in below[ROOT]]
    while waiting:
        node, depth = waiting.pop()
        if node is None:
            lines.append(" " * depth + "</NODE>")
            continue
        form, lemma, _, _, feats = sentence.words[node - 1]
        values = {"form": form, "lem": lemma, "mi": feats, "si": labels[node - 1]}
        own = " ".join(
            f'{key}="{html.escape("" if it == EMPTY and key != "form" else it)}"'
            for key, it in values.items()
        )
        lines.append(
            f'{" " * depth}<NODE ord="{node}" alloc="0" {own}{">" if below[node] else "/>"}'
        )
        if below[node]:
            waiting += [(None, depth), *((child, depth + 1) for child in below[node])]
    return "\n".join([*lines, "</SENTENCE>\n"])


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
