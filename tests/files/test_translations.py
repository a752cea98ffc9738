"""Gettext files: the shipped Spanish, and users' own as they really save them."""

import codecs
import re
import runpy

import pytest
import yaml

from rtgm_cli.files.translations import read_translation, stored_language
from rtgm_cli.language import PLACEHOLDER, date_words, number, phrase, retold, speaking
from tests.support import ROOT, rtgm

HEAD = 'msgid ""\nmsgstr ""\n"Language: fr\\n"\n"Content-Type: text/plain; charset={}\\n"\n\n'
SOUND = 'msgid "Edition"\nmsgstr "Édition"\n'


def language_of(path, content):
    path.write_bytes(content)
    return stored_language(read_translation(path))


def test_every_phrase_has_its_spanish(caplog):
    tool = runpy.run_path(str(ROOT / "tools" / "phrases.py"))
    listed, shipped = (
        {entry.id: "stored" in entry.flags for entry in tool[name]() if entry.id}
        for name in ("listed_phrases", "read_spanish")
    )
    assert listed == shipped, "Run python tools/phrases.py, and translate what it prints."
    assert stored_language(read_translation(tool["SPANISH"])).phrases.keys() == listed.keys()
    assert not caplog.messages


@pytest.mark.parametrize(
    ("english", "spanish"),
    [
        ("agS: SA(0.2) for design", "agS: SA(0,2) de diseño"),
        ("ground motion for objective design", "aceleración para el objetivo design"),
        (
            "Damage, collapse and loss for house. The limits are: fall, 1% in 50 years.",
            "Daño, colapso y pérdida de house. Los límites son: fall, 1% en 50 años.",
        ),
        (
            "PGA, SA(0.2): Class B: The class's Vs30 replaces the site model's.",
            "PGA, SA(0,2): Clase B: La Vs30 de la clase sustituye a la del modelo de sitios.",
        ),
        ("no data; outside the region", "sin datos; fuera de la región"),
        ("as in Table 3.1 at the base", "as in Table 3.1 at the base"),
        (
            "at the edge of the data, 1,250 km from the nearest site",
            "en el borde de los datos, a 1\u00a0250 km del sitio más cercano",
        ),
        (
            "risk coefficient C_R: ratio to the old edition",
            "coeficiente de riesgo C_R: cociente con la edición anterior",
        ),
    ],
)
def test_stored_english_is_retold_but_a_users_words_are_not(english, spanish):
    with speaking(stored_language(b"es")):
        assert retold(english) == spanish
    assert retold(english) == english


def test_spanish_has_its_decimal_mark_and_dates():
    with speaking(stored_language(b"es")):
        assert number(12345.678, 2, grouped=True) == "12\u00a0345,68"
        assert date_words("2026-03-04") == "4 de marzo de 2026"
    assert (number(0.5), date_words("2026-03-04")) == ("0.5", "2026-03-04")


@pytest.mark.parametrize(
    "entry",
    [
        b'msgid "Class {name}"\nmsgstr "Classe"',
        b'msgid "Class {name}"\nmsgstr "Classe {nom}"',
        b'msgid "Class {name}"\nmsgstr "Classe {name} {other}"',
        b'msgid "Class {name}"\nmsgstr "Classe {name} {name.__class__}"',
        b'msgid "Class {name}"\nmsgstr "Classe {name} {name:>999999}"',
        b'msgid "Class {name}"\nmsgstr "Classe {{name}}"',
        b'msgid "Class {name}"\nmsgstr "Cat\xe9gorie {name}"',
        b'msgid "Class {name}"\nmsgstr "{name} classe',
        b'msgid "Class {name}"\nmsgtsr "Classe {name}"',
        b'#, fuzzy\nmsgid "Class {name}"\nmsgstr "Classe {name}"',
    ],
)
def test_a_broken_phrase_stays_english_and_loses_no_other(tmp_path, caplog, capsys, entry):
    content = HEAD.format("UTF-8").encode() + entry + b"\n\n" + SOUND.encode()
    with speaking(language_of(tmp_path / "own.po", content)):
        assert (phrase("Class {name}", name="D"), phrase("Edition")) == ("Class D", "Édition")
    (warning,) = caplog.messages
    assert warning.startswith("own.po: ")
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + (HEAD.format("UTF-8") + SOUND).replace("\n", "\r\n").encode(),
        (HEAD.format("UTF-8") + SOUND).encode("utf-16"),
        (HEAD.format("ISO-8859-1") + SOUND).encode("latin-1"),
        (HEAD.format("ISO-8859-1") + SOUND).encode(),
        (HEAD.format("CHARSET") + SOUND).encode(),
    ],
    ids=["mark", "wide", "latin", "mislabelled", "unlabelled"],
)
def test_a_file_is_read_however_it_was_saved(tmp_path, content):
    language = language_of(tmp_path / "own.po", content)
    assert (language.phrases, language.decimal_mark) == ({"Edition": "Édition"}, ",")


def test_init_writes_a_blank_with_comments_and_overwrites_nothing(tmp_path):
    rtgm("init", "--translation", tmp_path / "fr.po")
    text = (tmp_path / "fr.po").read_text("utf-8")
    assert '"Language: fr\\n"' in text
    assert '#. On the lookup page.\nmsgid "Look up"\nmsgstr ""' in text
    assert "new file" in rtgm("init", "--translation", tmp_path / "fr.po", exit_code=2).stderr


def test_a_file_for_mexico_starts_from_the_spanish_and_has_a_decimal_point(tmp_path, caplog):
    rtgm("init", "--translation", tmp_path / "es_MX.po")
    with speaking(stored_language(read_translation(tmp_path / "es_MX.po"))):
        assert (phrase("Look up"), number(0.5)) == ("Consultar", "0.5")
    assert not caplog.messages


def test_each_stored_phrase_is_still_worded_so_by_its_module():
    stored = yaml.safe_load((ROOT / "tools" / "stored_phrases.yaml").read_text("utf-8"))
    for module, phrases in stored.items():
        text = (ROOT / "rtgm_cli" / module).read_text("utf-8")
        words = re.findall(r"[A-Za-z]{4,}", PLACEHOLDER.sub("", " ".join(phrases)))
        assert {word for word in words if word not in text} <= {"years"}, module


def test_an_empty_copy_of_an_entry_does_not_undo_it(tmp_path):
    text = HEAD.format("utf-8") + SOUND + '\nmsgid "Edition"\nmsgstr ""\n'
    assert language_of(tmp_path / "fr.po", text.encode()).phrases == {"Edition": "Édition"}
