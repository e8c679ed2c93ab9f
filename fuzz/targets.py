"""What any bytes must do: give data, or one of our own errors. Tests and the fuzzer share these."""

import copy
import io
import json
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from beamparse import BeamparseError, Word, read
from beamparse.core.storage import Contents, read_contents
from beamparse.drawing import svg, terminal
from beamparse.drawing.figures import figure_of
from beamparse.formats.options import ReadOptions
from beamparse.formats.reading import read_stream
from beamparse.formats.registry import READABLE, WRITERS
from beamparse.pipeline.loading import Model, opened

PROJECT = Path(__file__).parent.parent
MODELS = sorted((PROJECT / "tests" / "fixtures").glob("*.model"))
FORMATS = (None, *READABLE)
ODD_VALUES = (None, True, -1, 0, 1, 2, 70, 2**31, 1e300, -0.5, float("nan"), "", "s0.tag", [], {})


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
    return [b"\0" + text.encode() for text in [*texts, alpino]]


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
        if arrays and choose(6) == 1:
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


def _altered_array(array, choose):
    changes = (
        array[:-1],
        array[:0],
        array[::-1],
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
