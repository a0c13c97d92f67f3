"""JSON by msgspec, which is ten times as fast, unless it needs the standard library's NaN."""

import json
from typing import Any

import msgspec


def encoded(value: Any) -> bytes:
    try:
        text = msgspec.json.encode(value)
    except UnicodeEncodeError:  # as in a file's name that is not UTF-8
        text = b"null"
    return json.dumps(value).encode() if b"null" in text else text  # its word for NaN


def decoded(text: bytes) -> Any:
    try:
        return msgspec.json.decode(text)
    except msgspec.DecodeError:
        return json.loads(text)
