"""A server of its own on 127.0.0.1: its throughput, its answers under load, and a short wait."""

import argparse
import itertools
import json
import random
import re
import subprocess
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from http.client import HTTPConnection
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from urllib.parse import urlencode

from measure import BEAMPARSE, paragraphs, rough

import beamparse

CLIENTS = 16
BAD_BODIES = b"tokenizer=", b"data=\xff\xfe", b"data=1\tx&input=conllu", b"data=" + b"x" * 3_000_000


def post(port: int, body: bytes) -> tuple[int, bytes]:
    with closing(HTTPConnection("127.0.0.1", port)) as connection:
        with suppress(ConnectionError):  # A refusal may come before the whole body is sent.
            connection.request("POST", "/process", body)
        response = connection.getresponse()
        return response.status, response.read()


def body_of(text: str) -> bytes:
    return urlencode({"data": text, "tokenizer": "", "tagger": "", "parser": ""}).encode()


def seconds_of(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def library_answers(name: str, texts: Sequence[str]) -> tuple[list[str], float]:
    """Return the CoNLL-U of each text alone, and the seconds that they take as one text."""
    model, answers = beamparse.load(name), []
    with TemporaryDirectory() as folder:
        output = Path(folder, "output.conllu")
        seconds = seconds_of(lambda: beamparse.write(model.parse_text("\n\n".join(texts)), output))
        for text in texts:
            beamparse.write(model.parse_text(text), output)
            answers.append(f"# newdoc\n{output.read_text()}")
    return answers, seconds


def mixed_load(port: int, cases: Sequence[tuple[str, str]], end: float, seed: int) -> Counter[str]:
    rng, outcomes = random.Random(seed), Counter[str]()
    while time.monotonic() < end:
        if rng.random() < 0.1:
            outcomes[f"bad, with status {post(port, rng.choice(BAD_BODIES))[0]}"] += 1
        else:
            text, expected = rng.choice(cases)
            status, answer = post(port, body_of(text))
            is_right = status == 200 and json.loads(answer)["result"] == expected
            outcomes[
                "good, with the library's answer" if is_right else f"good, WRONG {status}"
            ] += 1
    return outcomes


def waits(port: int, count: int) -> str:
    short = body_of("She didn't read the book that I gave her.")
    found = [1000 * seconds_of(lambda: post(port, short)) for _ in range(count)]
    return f"median {median(found):.0f} ms, longest {max(found):.0f} ms"


def resident_megabytes(process: int) -> int:
    return int(Path(f"/proc/{process}/statm").read_text().split()[1]) // 256


def main(arguments: argparse.Namespace, port: int, process: int) -> None:
    texts = paragraphs(arguments.text, arguments.words)
    answers, library = library_answers(arguments.model, texts)
    cases = list(zip(texts, answers, strict=True))
    with ThreadPoolExecutor(CLIENTS) as clients:
        served = seconds_of(lambda: list(clients.map(lambda it: post(port, body_of(it)), texts)))
        print(f"- Paragraphs as requests: {rough(library / served)} of the library's throughput.")
        end = time.monotonic() + arguments.seconds
        running = [clients.submit(mixed_load, port, cases, end, seed) for seed in range(CLIENTS)]
        memory = []
        for _ in range(4):
            time.sleep(arguments.seconds / 4)
            memory.append(str(resident_megabytes(process)))
        print(f"- MB after each quarter of the load: {', '.join(memory)}.")
        outcomes = sorted(sum((each.result() for each in running), Counter[str]()).items())
        print(f"- Its requests: {'; '.join(f'{count:,} {kind}' for kind, count in outcomes)}.")
        print(f"- A short sentence, alone: {waits(port, 100)}.")
        large = body_of("\n\n".join(itertools.islice(itertools.cycle(texts), 2 * len(texts))))
        busy = [clients.submit(post, port, large) for _ in range(2)]
        time.sleep(0.5)
        beside = f"two bodies of {len(large) / 1e6:.1f} MB: {waits(port, 30)}"
        state = "no longer" if any(each.done() for each in busy) else "still"
        print(f"- Beside {beside}. Those were then {state} under way.")
    if any("WRONG" in kind for kind, _ in outcomes):
        raise SystemExit("the server's answers are not the library's")


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("model")
    command.add_argument("text", type=Path)
    command.add_argument("--words", type=int, default=50_000)
    command.add_argument("--seconds", type=int, default=60)
    given = command.parse_args()
    serve = [*BEAMPARSE, "serve", given.model, "--port", "0"]
    with subprocess.Popen(serve, stderr=subprocess.PIPE, text=True) as server:
        try:
            line = server.stderr.readline() if server.stderr else ""
            main(given, int(re.findall(r"\d+", line)[-1]), server.pid)
        finally:
            server.terminate()
