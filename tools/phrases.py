"""Bring the Spanish file up to date with the package's phrases, and list those that it lacks.

Run `python tools/phrases.py` after changing a phrase, and then fill in the empty `msgstr`s.
"""

import ast
import io
from collections.abc import Iterator
from pathlib import Path

import yaml
from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from rtgm_cli.codes import asce7_22
from rtgm_cli.codes.code import MAPPED_VALUE
from rtgm_cli.codes.parameters import DesignFlag, explain_design_flags
from rtgm_cli.core.flags import BIT_LABELS
from rtgm_cli.editions.verdicts import VERDICTS
from rtgm_cli.grids import coast
from rtgm_cli.ground_motion.components import Component
from rtgm_cli.language import CREDIT, PLACEHOLDER

PACKAGE = Path(__file__).parents[1] / "rtgm_cli"
SPANISH = PACKAGE / "files" / "languages" / "es.po"
HEADER = """\
# Spanish for what rtgm publishes. A language model translated it, and no person has reviewed it.
# Traducido por un modelo de lenguaje, sin revisión humana.
# `python tools/phrases.py` keeps the list of phrases and their comments up to date.
#
# The words that rtgm publishes. Fill in each msgstr, in Poedit or any editor, and save as UTF-8.
# Keep each {placeholder} as it is, in any order, and symbols such as MCE_R and Vs30.
# `Language`, such as fr or es_MX, sets the decimal mark and the form of dates.
# A phrase that is empty or fuzzy stays in English. Use the file as `output.language`."""

ARGUMENTS = {"phrase": 0, "marked": 0, "Layer": 1, "LabelAxis": 1}  # which of a call's is a phrase
PLACES = {
    "publish/lookup": "On the lookup page.",
    "publish/answer": "In the answer for one site, on the page and in the report.",
    "publish/site": "In the site report or its figures.",
    "publish/sheets/opening": "In the atlas's opening pages.",
    "publish/sheets": "On a map sheet. Keep a legend's entries short.",
    "publish/drawing": "In a map's legend. Keep it short.",
    "publish/tables": "In a workbook.",
    "editions/formats": "In a workbook.",
    "review": "Where editions or cases are compared.",
    "risk": "On the maps of risk to buildings.",
    "": "A name or a caveat, wherever the values are shown.",
}
MEANINGS = {
    "motion": "a ground motion, such as PGA or SA(0.2)",
    "motions": "a list such as PGA, SA(0.2)",
    "symbol": "a symbol, such as MCE_R",
    "how_often": 'words such as "2% in 50 years"',
    "risk": 'words such as "1% in 50 years"',
    "meaning": "another phrase, which explains something",
    "working": "a formula",
    "model": "a ground-motion model's name",
    "code": "a building code's title",
    "flag": "a flag's name",
    "name": "a name, which is not translated",
    "size": "a number",
    "typed": "what the reader typed",
    "unit": "g or m/s²",
}
HEADINGS = """name note lon lat site_class imt layer building damage_state hazard_level years case
    min min_lon min_lat max max_lon max_lat mean std mean_plus_std cells coverage flags zone_value
    zone_name old new deterministic governed_by collapse_risk design_flags design_flags_local
    site_class_local governing_source governing_objective rtgm_all annual_rate probability
    probability_at_level modal_motion modal_return_period cost_share passes passes_all demand
    collapse_probability score risk_score ground_motion repair_cost_ratio annual_loss_ratio
    loss_flags demand_flags current_risk"""

# English that files for programs hold too, by the module that writes it. `retold` knows it again.
STORED = yaml.safe_load(Path(__file__).with_name("stored_phrases.yaml").read_text("utf-8"))


def _from_data() -> Iterator[tuple[str, list[str]]]:
    """Yield a comment and its phrases, for those that reach `phrase` or `retold` as data."""
    yield "Optional: printed with every product, such as 'Translated by the Institute'.", [CREDIT]
    for preset in sorted((PACKAGE / "codes" / "presets").glob("*.yaml")):
        descriptions = yaml.safe_load(preset.read_text("utf-8"))["descriptions"]
        yield "What a parameter of ASCE 7 is.", [*descriptions.values(), *asce7_22.WORKING.values()]
    flags = [*BIT_LABELS, *(flag.label for flag in DesignFlag)]
    yield "A flag's name: a word or two.", [label.replace("_", " ") for label in flags]
    yield "Why a design parameter is blank or in doubt.", explain_design_flags(sum(DesignFlag))
    yield "What a ground-motion model predicts.", [of.value for of in Component if " " in of.value]
    yield "The heading of a workbook's column.", HEADINGS.split()
    yield "A key of the edition's metadata.", ["Institution", "References", "Author", "License"]
    yield "A kind of line, in a legend.", ["fault", "region", "boundary", "closer sheet"]
    yield "A compass point: one letter.", list("NSEW")
    yield "A class of a map.", [*VERDICTS, "unchanged", "changed"]
    yield "What became of an input file.", ["added", "removed", "changed"]
    yield "A setting of an objective.", ["risk", "probability_at_design"]
    yield PLACES[""], [MAPPED_VALUE, f"the {MAPPED_VALUE}", coast.CREDIT]


def _from_code() -> Iterator[tuple[str, str, bool]]:
    """Yield a comment, a phrase, and whether that may be stored with its placeholders filled."""
    for path in sorted(PACKAGE.rglob("*.py")):
        text, name = path.read_text("utf-8"), path.relative_to(PACKAGE).as_posix()
        if not (name in STORED or "rtgm_cli.language import" in text or "Layer" in text):
            continue
        place = next(words for start, words in PLACES.items() if name.startswith(start))
        yield from ((place, words, True) for words in STORED.get(name, ()))
        calls = (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Call))
        for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
            function = getattr(call.func, "id", "")
            for given in call.args[ARGUMENTS[function] :][:1] if function in ARGUMENTS else ():
                assert function not in ("phrase", "marked") or not isinstance(
                    given, ast.JoinedStr
                ), f"{name}:{call.lineno}: a phrase cannot be an f-string"
                if isinstance(given, ast.Constant):
                    yield place, str(given.value), function == "marked"


def listed_phrases() -> Catalog:
    """Return every phrase, with its comments and no translation."""
    catalog = Catalog("es", header_comment=HEADER, project="rtgm", version="1", fuzzy=False)
    of_data = ((comment, words, False) for comment, listed in _from_data() for words in listed)
    for comment, words, is_marked in (*of_data, *_from_code()):
        names = PLACEHOLDER.findall(words)
        comments = [f"{{{name}}} is {MEANINGS[name]}." for name in names if name in MEANINGS]
        flags = ["stored"] if is_marked and names else []
        entry = catalog.add(words, "", flags=flags, auto_comments=[comment, *comments])
        entry.flags.discard("python-format")  # "{percent}% in" is no format of printf
    return catalog


def read_spanish() -> Catalog:
    return read_po(io.BytesIO(SPANISH.read_bytes()))


def main() -> None:
    catalog, before = listed_phrases(), read_spanish()
    catalog.creation_date, catalog.last_translator = before.creation_date, "A language model"
    for entry in filter(lambda entry: entry.id, catalog):
        entry.string = before[entry.id].string if entry.id in before else ""
        if not entry.string:
            print(entry.id)
    with SPANISH.open("wb") as file:
        write_po(file, catalog, width=100)


if __name__ == "__main__":
    main()
