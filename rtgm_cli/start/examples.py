"""`rtgm init`: a config with all that it needs, written without touching a user's file."""

import os
import re
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

import yaml

from rtgm_cli.config.schema import encode_code_schema, encode_schema
from rtgm_cli.errors import ConfigError, DataError, suggest
from rtgm_cli.files.disk.archives import is_clutter
from rtgm_cli.files.disk.writing import naming_output

_SCHEMA = "rtgm.schema.json"
_CODE_SCHEMA = "rtgm-code.schema.json"
_PACKAGE = Path(__file__).parents[1]
# A wheel carries configs/ and data/ inside the package. A checkout has them beside it.
_EXAMPLES = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent


def _example_configs() -> dict[str, Path]:
    paths = sorted((_EXAMPLES / "configs").glob("*.yaml"), key=lambda path: path.stem)
    return {path.stem: path for path in paths}


def list_examples() -> dict[str, str]:
    """Return each example's title by its name."""
    return {
        name: yaml.safe_load(path.read_bytes()).get("title", "")
        for name, path in _example_configs().items()
    }


def write_example(name: str, folder: Path) -> Path:
    """Write an example with its code file and each data folder that it uses; return its config."""
    configs = _example_configs()
    if name not in configs:
        raise ConfigError(
            f"There is no example '{name}'. {suggest(name, configs)} "
            "For your own hazard files, use --from."
        )
    text = configs[name].read_text(encoding="utf-8")
    data = {
        path.relative_to(_EXAMPLES): path.read_bytes()
        for used in set(re.findall(r"\.\./(data/[\w-]+)", text))
        for path in (_EXAMPLES / used).rglob("*")
        if path.is_file() and not is_clutter(path.name)
    }
    for code in map(Path, re.findall(r"^code: (codes/\S+)", text, re.MULTILINE)):
        data[code] = _naming(_CODE_SCHEMA, (_EXAMPLES / "configs" / code).read_text("utf-8"))
        data[code.with_name(_CODE_SCHEMA)] = encode_code_schema()
    # The config moves up from configs/ to lie beside data/.
    return write_config(folder / f"{name}.yaml", re.sub(r"(?<![\w./])\.\./", "", text), data)


def write_config(path: Path, text: str, data: Mapping[Path, bytes]) -> Path:
    """Write a config, with its schema and its `data` beside it: everything, or else nothing."""
    files = {path.parent / name: content for name, content in sorted(data.items())}
    files[path.parent / _SCHEMA] = encode_schema()
    files[path] = _naming(_SCHEMA, text)
    new = {
        file: content
        for file, content in files.items()
        if not (file.is_file() and file.read_bytes() == content)
    }
    if in_the_way := dict.fromkeys(filter(None, map(_obstacle, new))):
        raise DataError(
            f"Nothing was written, because it would replace {', '.join(map(str, in_the_way))}. "
            "Move that away, or choose another folder."
        )
    with ExitStack() as undo:
        for file, content in new.items():
            for folder in (parent for parent in reversed(file.parents) if not parent.is_dir()):
                with naming_output(folder):
                    folder.mkdir()
                undo.callback(folder.rmdir)
            with naming_output(file), file.open("xb") as stream:
                undo.callback(file.unlink)
                stream.write(content)
        undo.pop_all()
    return path


def yaml_text(text: str) -> str:
    """Quote text for a config, whatever it holds."""
    return yaml.safe_dump(text, default_style="'", allow_unicode=True, width=1 << 30).strip()


def _naming(schema: str, text: str) -> bytes:
    return f"# yaml-language-server: $schema={schema}\n{text}".encode()


def _obstacle(file: Path) -> Path | None:
    places = (file, *(parent for parent in file.parents if not parent.is_dir()))
    return next(filter(os.path.lexists, places), None)
