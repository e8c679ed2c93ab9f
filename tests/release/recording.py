"""What a release promised, as plain data. The same code records it and checks it later.

Apart from starting the server, it uses only what users could use.
"""

import asyncio
import dataclasses
import inspect
import json
import math
import warnings
from pathlib import Path

import typer

import beamparse
from beamparse.cli import app

V1, V2 = Path(__file__).parent / "v1", Path(__file__).parent / "v2"
TABLE = V1 / "input.conllu"


def analyses(path, path_of_text):
    """What a model makes of tagged words, of bare words and of text."""
    model, tagged = beamparse.load(path), list(beamparse.read(TABLE))[:4]
    with warnings.catch_warnings(action="ignore"):
        parses = [
            *model.parse_all(tagged),
            *model.parse_all([word.form for word in each.words] for each in tagged),
            *model.parse_text(path_of_text.read_text(encoding="utf-8")),
            *model.nbest(tagged[0], 3),
        ]
    return [
        {
            "words": " ".join("/".join(word) for word in parse.sentence.words),
            "heads": " ".join(map(str, parse.dependencies.heads)),
            "labels": " ".join(parse.dependencies.labels),
            "phrases": repr(parse.constituents.brackets()),
            "score": parse.score if math.isfinite(parse.score) else None,
        }
        for parse in parses
    ]


def parameters(function):
    """Each public parameter as its name, its kind and its default."""
    return [
        f"{name} {it.kind.name} {'required' if it.default is it.empty else repr(it.default)}"
        for name, it in inspect.signature(function).parameters.items()
        if not name.startswith("_")
    ]


def python_surface(release):
    """The parameters of every public function and method; an empty list for an attribute."""
    model = beamparse.load(release / "pitag.model")
    exported = {name: getattr(beamparse, name) for name in beamparse.__all__}
    rescored = beamparse.rescore(model, [model])
    objects = {"load()": model, "stream()": model.stream(), "rescore()": rescored}
    surface = {}
    for name, value in (exported | objects).items():
        if inspect.isfunction(value):
            surface[name] = parameters(value)
            continue
        is_record = dataclasses.is_dataclass(value) or hasattr(value, "_fields")
        surface[name] = parameters(value) if is_record else []
        if inspect.isclass(value):
            bases = (each.__name__ for each in value.__mro__[1:])
            public = {*exported, "Exception", "UserWarning", "tuple"}
            surface |= {f"{name} is a {base}": [] for base in bases if base in public}
        # No program could call a model's `restore`, whose argument is of a private type.
        for member in (it for it in dir(value) if not it.startswith("_") and it != "restore"):
            found = getattr(value, member)
            is_ours = inspect.isfunction(found) or inspect.ismethod(found)
            surface[f"{name}.{member}"] = parameters(found) if is_ours else []
    return surface


def flags():
    """Each command's arguments by place, and its options, with their defaults."""
    root = typer.main.get_command(app)
    found = []
    for name, command in {"": root, **root.commands}.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            is_argument = each in arguments
            names = [arguments.index(each)] if is_argument else [*each.opts, *each.secondary_opts]
            found += [f"{name} {flag} = {each.default!r}" for flag in names]
    return found


def json_keys(release, cli):
    """Paths to all keys that the commands print as JSON. `cli` returns what a command prints."""
    beam, pitag = release / "default.model", release / "pitag.model"
    commands = {
        "evaluate arcs": ("evaluate", TABLE, TABLE),
        "evaluate brackets": ("evaluate", TABLE, TABLE, "--preset", "proper"),
        "compare": ("compare", TABLE, beam, pitag),
        "stream evaluate": ("stream", beam, TABLE, "--evaluate"),
    }
    light = (path for path in sorted(release.glob("*.model")) if "neural" not in path.stem)
    commands |= {f"info {path.stem}": ("info", path) for path in light}
    printed = {name: json.loads(cli(*command, "--json")) for name, command in commands.items()}
    for model in beam, pitag:
        lines = cli("stream", model, TABLE, "--threshold", 0.3, "--json").splitlines()
        printed[f"stream {model.stem}"] = list(map(json.loads, lines))
    if release != V1:
        texts = release / "input.txt", V1 / "input.txt"
        lines = cli("parse", beam, *texts, "--to", "json", "--nbest", 2).splitlines()
        printed["parse"] = list(map(json.loads, lines))
        printed["rescore"] = beamparse.rescore(beamparse.load(beam), [], TABLE).info()
    return sorted(set(_paths(printed)))


def printed_bytes(release, cli):
    """What `parse` writes, to the byte, in each format and with each of its notes."""
    beam, text = release / "default.model", release / "input.txt"
    formats = "conllu conll09 conllx discbracket export export3 tiger text lines tokens vertical"
    options = [f"--to {name}" for name in formats.split()]
    options += "--offsets", "--from lines", "--from tokens"
    return {each: cli("parse", beam, text, *each.split()) for each in options}


def routes(release):
    """The server's routes, and the paths to the keys of its answers."""
    from aiohttp.test_utils import TestClient, TestServer

    from beamparse.integrations.server.app import Server
    from beamparse.pipeline.loading import load_parser

    async def answers(application):
        query = {"data": "Anna smiled.", "tokenizer": "ranges", "tagger": "", "parser": ""}
        async with TestClient(TestServer(application, host="127.0.0.1")) as client:
            paths = "/models", "/health", "/process"
            return {it: await (await client.get(it, params=query)).json() for it in paths}

    application = Server({"default": load_parser(release / "default.model")}, 1).application()
    found = {f"{it.method} {it.resource.canonical}" for it in application.router.routes()}
    return sorted(found | set(_paths(asyncio.run(answers(application)))))


def _paths(value, above=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{above}/{key}"
            yield from _paths(inner, f"{above}/{key}") if key != "by_label" else ()
    elif isinstance(value, list):
        for inner in value:
            yield from _paths(inner, above)
