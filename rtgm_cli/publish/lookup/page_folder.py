"""The page's folder: its own files, and the data that it is given.

A page that is opened from a disk may run a script beside it, but may not read a file. So each
file of data is a script that hands one JSON value to the page.
"""

import hashlib
import html
import json
import re
from collections.abc import Callable, Mapping
from importlib import resources
from typing import Any

from rtgm_cli.language import substitute

INDEX = "index.html"
_LINK = re.compile(r'(?<=src=")[\w/]+\.js(?=")|(?<=href=")\w+\.css(?=")')


class PageFolder:
    """Hands each file to `add`, with its name from the top of the folder."""

    def __init__(self, add: Callable[[str, bytes], None]) -> None:
        self._add = add
        self._stamps: dict[str, str] = {}

    def add_data(self, name: str, content: Mapping[str, Any]) -> str:
        """Add a file that the page loads when it needs it. It takes none with another stamp."""
        stamp = self._stamps[name] = _stamp(_data_script(name, content))
        self._add(f"data/{name}.js", _data_script(name, {"stamp": stamp, **content}))
        return name

    def finish(self, edition: Mapping[str, Any]) -> None:
        """Add the page itself, with the data that it starts from."""
        page_files = resources.files(__package__) / "page"
        files = {
            file.name: file.read_bytes()
            for file in page_files.iterdir()
            if file.name.endswith((".js", ".css"))
        }
        files["data/edition.js"] = _data_script("edition", {"stamps": self._stamps, **edition})
        for name, content in files.items():
            self._add(name, content)

        def versioned(link: re.Match[str]) -> str:  # so that no browser keeps an old copy
            return f"{link[0]}?{_stamp(files[link[0]])}"

        words = edition["words"] | {"title": edition["title"]}
        texts = {name: html.escape(text) for name, text in words.items()}
        page = _LINK.sub(versioned, (page_files / INDEX).read_text("utf-8"))
        self._add(INDEX, substitute(page, texts).encode())


def _stamp(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


def _data_script(name: str, content: Any) -> bytes:
    """Return the script for `data/NAME.js`. It is ASCII, whatever a server says of its encoding."""
    text = json.dumps(content, allow_nan=False, separators=(",", ":"))
    return f"rtgm.arrived({json.dumps(name)},{text});\n".encode()
