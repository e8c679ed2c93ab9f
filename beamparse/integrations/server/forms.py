"""The parameters of a request, from its query string and its URL-encoded or multipart body.

aiohttp's multipart reader takes the body straight from the socket, on the event loop. Here a body
has arrived first, within the server's limits of size and time, and a thread may take it apart.
"""

import email.parser
from email.message import Message
from urllib.parse import parse_qsl

from beamparse.errors import InputError

_MOST_FIELDS = 50
_LONGEST_HEADERS = 2000


def parameters(query: str, content_type: str, body: bytes) -> dict[str, str]:
    try:
        query.encode()  # Raw bytes in a query arrive as surrogates, and fail here.
        return _url_encoded(query) | (_of_body(content_type, body) if body else {})
    except UnicodeError:
        raise InputError("the request is not valid UTF-8") from None
    except ValueError:
        raise InputError(f"a request may have at most {_MOST_FIELDS} parameters") from None


def _url_encoded(text: str) -> dict[str, str]:
    return dict(
        parse_qsl(text, keep_blank_values=True, errors="strict", max_num_fields=_MOST_FIELDS)
    )


def _of_body(content_type: str, body: bytes) -> dict[str, str]:
    header = Message()
    header["Content-Type"] = content_type or "application/x-www-form-urlencoded"
    if header.get_content_type() == "application/x-www-form-urlencoded":
        return _url_encoded(body.decode())
    if header.get_content_type() != "multipart/form-data":
        raise InputError("the body must be URL-encoded or multipart/form-data")
    boundary = header.get_boundary()
    # The delimiter begins with the line break before it, which so is no part of the value.
    _, *parts = (b"\r\n" + body).split(f"\r\n--{boundary}".encode(), _MOST_FIELDS + 1)
    if not boundary or not parts or not parts.pop().startswith(b"--"):
        raise InputError("the multipart body is cut short, or has too many parts")
    return dict(map(_field, parts))


def _field(part: bytes) -> tuple[str, str]:
    head, gap, value = part.partition(b"\r\n\r\n")
    headers = email.parser.BytesHeaderParser().parsebytes(head.lstrip()[:_LONGEST_HEADERS])
    name = headers.get_param("name", header="Content-Disposition")
    if not gap or not isinstance(name, str):
        raise InputError("a part of the multipart body has no name")
    return name, value.decode()
