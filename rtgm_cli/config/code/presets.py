"""The codes that `code:` can name. Each is a file in `codes/presets/`, read when it is needed."""

from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

from rtgm_cli import codes
from rtgm_cli.codes.code import Code
from rtgm_cli.config.code.form import CodeFile
from rtgm_cli.config.code.model import code_of
from rtgm_cli.config.document import read_document

PRESET_FILES = {
    path.stem: path for path in sorted(Path(codes.__file__).parent.glob("presets/*.yaml"))
}


@cache
def _preset(name: str) -> Code:
    return code_of(CodeFile.model_validate(read_document(PRESET_FILES[name])), name)


class _Presets(Mapping[str, Code]):
    def __getitem__(self, name: str) -> Code:
        return _preset(name)

    def __iter__(self) -> Iterator[str]:
        return iter(PRESET_FILES)

    def __len__(self) -> int:
        return len(PRESET_FILES)


CODES: Mapping[str, Code] = _Presets()


def preset_name(text: str) -> str | None:
    """Return the preset that some text names, in any case and with any spaces."""
    spelling = text.lower().replace(" ", "")
    return spelling if spelling in PRESET_FILES else None
