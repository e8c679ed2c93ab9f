"""What any bytes must do: give data, or one of our own errors. Tests and the fuzzer share these."""

import bz2
import copy
import gzip
import io
import itertools
import json
import lzma
import tempfile
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from beamparse import BeamparseError, Word, load, read
from beamparse.core.scorer import parser_of
from beamparse.core.storage import Contents, deflated, inflated, read_contents
from beamparse.drawing import svg, terminal
from beamparse.drawing.figures import figure_of
from beamparse.formats.live import live_words
from beamparse.formats.options import ReadOptions
from beamparse.formats.reading import inputs_in, read_stream
from beamparse.formats.registry import READABLE, WRITERS
from beamparse.formats.spreadsheets import read_rows
from beamparse.formats.writing import WITH_TOKENS
from beamparse.integrations.server.forms import parameters
from beamparse.integrations.server.protocol import ProcessRequest
from beamparse.pipeline.loading import Model, opened
from beamparse.tagging import own_lemmas
from beamparse.trees.normalisation import FULL_VIEW

PROJECT = Path(__file__).parent.parent
MODELS = sorted((PROJECT / "tests" / "fixtures").glob("*.model"))
GRAPHS = "network/words", "network/pieces", "network/tokeniser"
FORMATS = (None, *READABLE)
ODD_VALUES = (None, True, -1, 0, 1, 2, 70, 2**31, 1e300, -0.5, float("nan"), "", "s0.tag", [], {})


CONTENT_TYPES = "", "multipart/form-data; boundary=b", "text/plain", 'multipart/form-data; x="'


@cache
def reader_seeds():
    """Each begins with the byte that chooses the format, which for these is to detect it."""
    sentences = list(read(PROJECT / "data" / "sample-dev.conllu"))[:3:2]
    alpino = (
        '<alpino_ds><node cat="top" rel="top"><node rel="hd" begin="0" end="1" word="a" pos="n" '
        'index="1"/><node rel="su" index="1"/></node></alpino_ds>'
    )
    texts = [
        writer.header + "".join(map(writer.sentence, sentences, (1, 2))) + writer.footer
        for writer in WRITERS.values()
    ]
    others = [
        "# global.columns = ID FORM HEAD MWE\n1\ta\t0\t*\n",
        '1,"a,",a,X,_,_,0,root,_,_\n',
        "1\ta\ta\tNN\tNN\ta\ta\tNN\t0\tROOT\t_\n",
        "<s>\nDogs\tNNS\nbark\tVBP\n</s>\n",
        "( (IP (NP *pro*) (V##lem=go|t=past## went)) (ID a,1))\n",
    ]
    packed = [each.compress(texts[0].encode()) for each in (bz2, gzip, lzma)]
    return [b"\0" + each for each in [*map(str.encode, [*texts, alpino, *others]), *packed]]


def readers(data):
    format = FORMATS[data[0] % len(FORMATS)] if data else None
    stream = io.BufferedReader(io.BytesIO(data[1:]))
    with warnings.catch_warnings(action="ignore"), suppress(BeamparseError):
        for sentence in read_stream(stream, "input", ReadOptions(format)):
            for writer in WRITERS.values():
                with suppress(BeamparseError):
                    writer.sentence(sentence, 1).encode()
            figure = figure_of(sentence)
            (terminal.draw(figure) + svg.markup(svg.draw(figure))).encode()


def text_seeds():
    text = "\u201cDr. Lee didn\u2019t see https://a.example/b#c,\u201d e.g. "
    text += "\U0001f1eb\U0001f1f7 fi\xadne.\n"
    return [text.encode(), b"1. A list\r\n- of hy-\nphens\n\n# AND THE U.S. TITLE\n10:15 <me> hi"]


@cache
def _small_model():
    return load(PROJECT / "tests" / "fixtures" / "beam-v2.model")


def text(data):
    """Every character but white space must be in a token, at the place that the token names."""
    given, end = data.decode(errors="replace"), 0
    with warnings.catch_warnings(action="ignore"), suppress(BeamparseError):
        for parse in _small_model().parse_text(given):
            own = given[parse.tokens[0].start : parse.tokens[-1].end]
            assert parse.text.replace("\r", "\n") == own.replace("\r", "\n")
            assert not FULL_VIEW.aligned(given[end : parse.tokens[0].start]).text.strip()
            end = parse.tokens[-1].end
            written = io.BytesIO(WRITERS["conllu"].sentence(parse.sentence, 1).encode())
            assert _read_back(written) == [len(parse.tokens)]
        assert not FULL_VIEW.aligned(given[end:]).text.strip()


def _read_back(written, format="conllu"):
    try:
        return list(map(len, read_stream(io.BufferedReader(written), "", ReadOptions(format))))
    except BeamparseError as error:
        raise AssertionError("our own output does not read") from error


def document_seeds():
    table = 'id,text,stars\nr1,"We left, and\n""ran"".",5\nr2,,\n=1,Ja <b> & -no,x\n'
    records = [{"id": 1, "text": "We left.", "more": {"a": [1]}}, {"text": None, "lang": "x\ny"}]
    texts = table, f"sep=;\n{table.replace(',', ';')}", json.dumps(records, indent=1)
    return [each.encode() for each in (*texts, "\n".join(map(json.dumps, records)))]


def documents(data):
    """Whatever a table's cells hold, each format that has documents must give their words back."""
    options = ReadOptions(text_field="text", id_field="id" if len(data) % 2 else None)
    with warnings.catch_warnings(action="ignore"), suppress(BeamparseError):
        inputs = list(inputs_in(io.BufferedReader(io.BytesIO(data)), "input", options))
        parsed = [each.sentence for each in parser_of(_small_model()).parse_all(inputs)]
        for format in WITH_TOKENS if parsed else ():
            writer = WRITERS[format]
            text = "".join([writer.header, *map(writer.sentence, parsed, itertools.count(1))])
            written = io.BytesIO((text + writer.footer).encode())
            assert _read_back(written, format) == list(map(len, parsed))


def markup_seeds():
    return [
        b"\0<html><script>a<b</script><p>It&nbsp;is <b>so</b>.<br>No&#33;</p><!-- x --></html>",
        b"\x011\n00:00:01,000 --> 00:00:02,000\n<i>We</i> {\\an8}go\n\n2\n0:00:09,0 --> 0:00:10,0",
        b"\x01WEBVTT\n\nNOTE a\n\n00:01.000 --> 00:02.000 line:0\n<v Al>It &amp; <c.x>is</c>.\n",
    ]


def markup(data):
    """The first byte chooses HTML or subtitles. Offsets must rise, and lie within the file."""
    options, end = ReadOptions(("html", "subtitles")[sum(data[:1]) % 2]), 0
    with warnings.catch_warnings(action="ignore"), suppress(BeamparseError):
        inputs = inputs_in(io.BufferedReader(io.BytesIO(data[1:])), "input", options)
        for parse in parser_of(_small_model()).parse_all(inputs):
            assert end <= parse.tokens[0].start <= parse.tokens[-1].end <= len(data)
            end = parse.tokens[-1].end


def list_seeds():
    return [
        b'item;sentence\n1;"The dog, too."\n',
        b"lemma\tform\tupos\nflee\tfled\tVERB\n",
        b"# a\n1\tWe\twe\tPRON\t_\t_\n\nIt/PRP didn't\nword\tNN\n",
    ]


def lists(data):
    """Read the bytes as stimuli, as a user's lemmas, and as a stream's words."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        (path := Path(folder, "list.tsv")).write_bytes(data)
        for reader in read_rows, own_lemmas.read_file:
            with suppress(BeamparseError):
                list(reader(str(path)))
        with suppress(BeamparseError):
            list(live_words(path, ReadOptions(), {"PRP", "NN"}))


def request_seeds():
    part = b'--b\r\nContent-Disposition: form-data; name="%s"\r\n\r\n%s\r\n'
    return [
        b"\0output=plaintext&parser\0data=It+works.&tokenizer=ranges;presegmented&tagger=",
        b"\0input=conllu&output=json\0data=1%09a%09_%09_%09_%09_%090%09root%09_%09_&model=m",
        b"\1parser\0" + part % (b"data", b"a b") + part % (b"input", b"vertical") + b"--b--",
    ]


def requests(data):
    """The bytes are the number of a content type, a query string, a zero and a body."""
    query, _, body = data[1:].partition(b"\0")
    kind, parser = CONTENT_TYPES[sum(data[:1]) % len(CONTENT_TYPES)], parser_of(_small_model())
    with warnings.catch_warnings(action="ignore"), suppress(BeamparseError):
        given = parameters(query.decode(errors="surrogateescape"), kind, body)
        order = ProcessRequest.of(given, {"model": parser})
        json.dumps(list(order.result()))


@cache
def _fixture(number):
    return read_contents(MODELS[number])


def models(data):
    """The bytes choose a model and changes to it, as if its checksum had been made anew."""
    choices = iter(data)

    def choose(count):
        wide = 256 * next(choices, 0) if count > 256 else 0
        return (wide + next(choices, 0)) % count

    manifest, arrays = _fixture(choose(len(MODELS)))
    manifest, arrays = json.loads(json.dumps(manifest)), dict(arrays)
    for _ in range(1 + choose(2)):
        if (graphs := [it for it in sorted(arrays) if it.endswith(GRAPHS)]) and choose(3) == 1:
            name = graphs[choose(len(graphs))]
            arrays[name] = _altered_graph(arrays[name], choose)
        elif arrays and choose(6) == 1:
            name = sorted(arrays)[choose(len(arrays))]
            arrays[name] = _altered_array(arrays[name], choose)
        else:
            _alter(manifest, choose)
    words = [Word("The", "the", "DET", "DT"), Word("story", xpos="NN"), Word("appeared")]
    with warnings.catch_warnings(action="ignore"), suppress(BeamparseError):
        model = Model(opened(Contents(manifest, arrays), "model", {}))
        model.info()
        model.score(words, model.nbest(words, 2)[0].constituents)
        list(model.parse_text("The story didn't appear. No."))


def _altered_graph(array, choose):
    graph = bytearray(inflated(array))
    graph[choose(min(len(graph), 1 << 16))] = choose(256)
    return deflated(bytes(graph))


def _altered_array(array, choose):
    changes = (
        array[:-1],
        array[:0],
        array[::-1].copy(),
        array.astype(np.int64) - 7,
        np.full_like(array, 255),
    )
    return changes[choose(len(changes))]


def _alter(container, choose):
    while True:
        keys = list(container) if isinstance(container, dict) else range(len(container))
        key = keys[choose(len(keys))]
        if not (isinstance(container[key], dict | list) and container[key] and choose(12)):
            break
        container = container[key]
    values = [*ODD_VALUES, container[keys[choose(len(keys))]]]
    if choose(8):
        container[key] = copy.deepcopy(values[choose(len(values))])
    else:
        del container[key]


def model_seeds():
    return [bytes([number, *range(63)]) for number in range(len(MODELS))]


TARGETS = {
    "readers": (readers, reader_seeds),
    "text": (text, text_seeds),
    "documents": (documents, document_seeds),
    "markup": (markup, markup_seeds),
    "lists": (lists, list_seeds),
    "requests": (requests, request_seeds),
    "models": (models, model_seeds),
}
