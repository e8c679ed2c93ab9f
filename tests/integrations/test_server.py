"""A real server process on 127.0.0.1."""

import asyncio
import http.client
import json
import re
import shutil
import signal
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from html import unescape
from urllib.parse import urlencode
from xml.etree import ElementTree

import pytest

from beamparse.core.parallel import check_in
from beamparse.integrations.server import app
from beamparse.integrations.server.turns import Turns
from tests.release.recording import V2
from tests.support import COMMAND, SAMPLE_DEV, blocks, posix_only, run_console, saved

pytestmark = pytest.mark.xdist_group("server")

TEXT = "Zo\u00eb didn't sing.  We left.\n\nWhy?"
ALL = {"tokenizer": "", "tagger": "", "parser": ""}


@contextmanager
def serving(*models):
    command = [*COMMAND, "serve", *models, "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            process.port = int(
                re.fullmatch(r"serving on http://127.0.0.1:(\d+)\n", process.stderr.readline())[1]
            )
            yield process
        finally:
            process.terminate()
        assert process.stderr.read() == ""


@pytest.fixture(scope="module")
def port(model_path):
    with serving("en", model_path) as process:
        yield process.port


def call(port, path="/process", body=None, headers=(), **fields):
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        body = urlencode(fields) if fields else body
        connection.request("POST" if body else "GET", path, body, dict(headers))
        response = connection.getresponse()
        return response.status, response.read().decode()


def result(port, **fields):
    status, text = call(port, **fields)
    assert status == 200, text
    return json.loads(text)["result"]


def test_answers_equal_the_command_lines(port, cli, tmp_path):
    path = saved(tmp_path, TEXT)
    assert result(port, data=TEXT, **ALL) == (whole := "# newdoc\n" + cli("parse", "en", path).out)
    assert (
        result(port, data=TEXT, output="json", **ALL)
        == cli("parse", "en", path, "--to", "json").out
    )
    assert (
        result(port, data=TEXT, **ALL | {"tokenizer": "ranges"})
        == "# newdoc\n" + cli("parse", "en", path, "--offsets").out
    )
    assert (
        result(port, data=SAMPLE_DEV.read_text(), tagger="", parser="")
        == cli("parse", "en", SAMPLE_DEV).out
    )
    query = urlencode({"data": TEXT, **ALL})
    assert json.loads(call(port, f"/process?{query}")[1])["result"] == whole


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"output": "horizontal"}, "Zo\u00eb did n't sing .\nWe left .\nWhy ?\n"),
        ({"output": "horizontal=paragraphs"}, "Zo\u00eb did n't sing .\nWe left .\n\nWhy ?\n"),
        ({"output": "vertical", "data": "We left."}, "We\nleft\n.\n\n"),
        (
            {"output": "plaintext=normalized_spaces", "tokenizer": "presegmented"},
            "Zo\u00eb didn't sing. We left.\n\nWhy?\n",
        ),
        ({"output": "plaintext"}, TEXT),
    ],
)
def test_other_outputs(port, fields, expected):
    assert result(port, **{"data": TEXT, "tokenizer": ""} | fields) == expected


def test_only_the_stages_that_are_asked_for_fill_their_columns(port):
    def first_row(**stages):
        return (
            result(port, data="Dogs\nbark\n", input="vertical", **stages)
            .splitlines()[2]
            .split("\t")[2:8:2]
        )

    assert first_row() == ["_", "_", "_"]
    assert first_row(tagger="") == ["dog", "NNS", "_"]
    assert first_row(parser="") == ["_", "_", "2"]
    assert "SpacesAfter" not in result(port, data=TEXT, tokenizer="normalized_spaces")


def test_udapis_client_works_unchanged(port):
    from udapi.core.root import Root
    from udapi.tool.udpipeonline import UDPipeOnline

    client = UDPipeOnline("en", server=f"http://127.0.0.1:{port}")
    assert client.list_models() == ["en", "sample"]
    assert client.segment_text("Dogs bark. Cats don't.") == ["Dogs bark.", "Cats don't."]
    root = Root()
    root.text = "Dogs bark loudly."
    [tree] = client.tokenize_tag_parse_tree(root, ranges=True)
    assert [node.misc["TokenRange"] for node in tree.descendants] == [
        "0:4",
        "5:9",
        "10:16",
        "16:17",
    ]
    tree.flatten()
    client.tag_parse_tree(tree)
    assert [(node.parent.ord, node.deprel) for node in tree.descendants][:2] == [
        (2, "nsubj"),
        (0, "root"),
    ]
    multipart = client.perform_request(
        {"data": "Zo\u00eb sang.", "tokenizer": "", "output": "horizontal"}
    )
    assert multipart == "Zo\u00eb sang .\n"


@pytest.mark.parametrize(
    ("request_", "status", "message"),
    [
        ({"path": "/nowhere"}, 404, "Not Found"),
        ({"tokenizer": ""}, 400, "'data' is missing"),
        ({"data": "a", "model": str(SAMPLE_DEV)}, 400, "no such model"),
        ({"data": "a", "model": "sam", "tokenizer": ""}, 400, "sample has no tokeniser"),
        ({"data": "1\tbroken"}, 400, "data:1: sentence 1: expected 10"),
        ({"data": "a", "output": "epe"}, 400, "unknown output"),
        ({"body": "data=%ff"}, 400, "not valid UTF-8"),
        ({"body": "{}", "headers": {"Content-Type": "application/json"}}, 400, "URL-encoded"),
        (
            {"body": "--x\r\n", "headers": {"Content-Type": "multipart/form-data; boundary=x"}},
            400,
            "cut short",
        ),
        ({"body": "a", "headers": {"Content-Length": str(app.BODY_BYTES + 1)}}, 413, "at most"),
    ],
)
def test_a_bad_request_gets_a_plain_message(port, request_, status, message):
    found, text = call(port, **request_)
    assert (found, message in text) == (status, True), text


def opened(port, body, missing=0):
    connection = socket.create_connection(("127.0.0.1", port), 60)
    head = f"POST /process HTTP/1.1\r\nHost: a\r\nContent-Length: {len(body) + missing}\r\n\r\n"
    connection.sendall((head + body).encode())
    return connection


def wait_for_requests(port, count):
    assert any(json.loads(call(port, "/health")[1])["requests"] == count for _ in range(20_000))


def test_slow_and_vanished_clients_hold_nobody_up_and_too_many_are_refused(port):
    large = urlencode({"data": "The dog barked at the moon. " * 60_000, **ALL})
    slow = [opened(port, "data=a", missing=9) for _ in range(app.REQUESTS + 1)]
    heavy = [opened(port, large) for _ in range(app.LARGE_REQUESTS)]
    wait_for_requests(port, app.LARGE_REQUESTS)
    assert call(port, body=large)[0] == 503
    assert result(port, data="Go.", tokenizer="", output="horizontal") == "Go .\n"
    for connection in slow + heavy:
        connection.close()
    wait_for_requests(port, 0)


@posix_only
def test_sigterm_finishes_the_requests_under_way():
    with serving("en") as process, ThreadPoolExecutor(1) as pool:
        answer = pool.submit(result, process.port, data="The dog barked. " * 6000, **ALL)
        wait_for_requests(process.port, 1)
        process.send_signal(signal.SIGTERM)
        assert answer.result().count("# text") == 6000
        assert process.wait(60) == 0


@posix_only
@pytest.mark.parametrize(
    "long",
    [
        {"data": "Dogs bark and " * 1600, "input": "horizontal"},
        {"data": "We left early. " * 2600, "tokenizer": ""},
    ],
    ids=["sentence", "paragraph"],
)
def test_long_work_of_an_encoder_gives_way_and_stops_when_its_client_leaves(long):
    with serving("en-accurate") as process:
        heavy = [opened(process.port, urlencode(long | {"parser": ""})) for _ in range(2)]
        wait_for_requests(process.port, 2)
        assert "\troot\t" in result(process.port, data="Go.", **ALL)
        assert json.loads(call(process.port, "/health")[1])["requests"] == 2
        for connection in heavy:
            connection.close()
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0


def test_abandoned_work_ends_at_its_next_check_and_frees_its_turn():
    begun, ended = threading.Event(), threading.Event()

    def endless():
        begun.set()
        try:
            for _ in range(6000):
                check_in()
                time.sleep(0.01)
        finally:
            ended.set()

    async def requests():
        turns = Turns(1, 4)
        first = asyncio.create_task(turns.run(endless))
        assert await asyncio.to_thread(begun.wait, 30)
        assert await turns.run(ended.is_set) is False
        first.cancel()
        assert await asyncio.to_thread(ended.wait, 30)
        assert await turns.run(ended.is_set) is True

    asyncio.run(requests())


def test_the_download_is_conllu(port):
    assert call(port, "/", data=TEXT, model="en", download="")[1] == result(port, data=TEXT, **ALL)


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
def test_the_page_in_a_browser(port, tmp_path):
    text = "</textarea><script>document.write('run')</script> is <b>text</b>."
    options = "--headless", "--no-sandbox", "--disable-background-networking", "--dump-dom"
    address = f"http://127.0.0.1:{port}/?{urlencode({'data': text})}"
    command = ["chromium", *options, f"--user-data-dir={tmp_path}", address]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    assert unescape(re.search("<textarea[^>]*>(.*?)</textarea>", dom, re.S)[1]).strip() == text
    assert {"svg", "table", "select", "button"} <= set(re.findall(r"<(\w+)", dom))
    assert not re.search("<(script|b|link|img)[ >]", dom)


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
@pytest.mark.parametrize("page", ["server.md", V2 / "manual" / "server.txt"], ids=["now", "v2"])
def test_the_manuals_example(port, page):
    assert run_console(each.replace("8001", str(port)) for each in blocks(page, "console"))


def test_what_else_udpipes_clients_ask_for(port):
    odd = " \n Zo\u00eb  sang.\n\n\n<We> left "
    assert result(port, data=odd, tokenizer="", output="plaintext", model="english") == odd
    words = result(port, data=odd, input="generic_tokenizer", tagger="none", model="eng")
    assert "1\tZo\u00eb\t_\t_\t_\t_\t_\t_\t_\tSpacesAfter=\\s\\s|SpacesBefore=\\s\\n\\s\n" in words
    assert result(port, data="Zoe\u0308", input="horizontal", output="horizontal") == "Zo\u00eb\n"
    assert call(port, data="a\0b", input="horizontal")[0] == 400
    trees = result(port, data='Tom & I sang "it"', input="horizontal", output="matxin", parser="")
    [[root]] = ElementTree.fromstring(trees)
    assert [each.get("form") for each in root.iter()] == ["sang", "Tom", "I", "&", '"it"']


@posix_only
def test_other_sites_may_call_only_if_that_is_allowed_and_an_upload_outlives_sigterm(
    port, model_path
):
    with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
        connection.request("GET", "/models")
        assert connection.getresponse().getheader("Access-Control-Allow-Origin") is None
    body = urlencode({"data": "Dogs bark", "input": "horizontal", "output": "horizontal"}).encode()
    with (
        serving(model_path, "--allow-origin", "*") as process,
        closing(http.client.HTTPConnection("127.0.0.1", process.port, timeout=20)) as connection,
    ):
        connection.request("POST", "/process", body[:9], {"Content-Length": len(body)})
        assert call(process.port, "/health")[0] == 200
        process.send_signal(signal.SIGTERM)
        time.sleep(0.5)
        connection.send(body[9:])
        response = connection.getresponse()
        assert json.load(response)["result"] == "Dogs bark\n"
        assert response.getheader("Access-Control-Allow-Origin") == "*"


def test_signals_that_keep_coming_end_the_server_without_a_traceback(model_path):
    with serving(model_path) as process:
        while process.poll() is None:
            process.terminate()
            time.sleep(0.001)
