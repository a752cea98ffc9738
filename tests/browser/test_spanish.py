"""The page in Spanish, beside the report and the English page."""

from tests.support import DATA, rtgm


def test_a_spanish_page_takes_either_decimal_mark_and_saves_the_same_files(reader, tmp_path):
    saved = {}
    for language in ("en", "es"):
        page, edition = tmp_path / language, DATA / "format_2" / "edition"
        rtgm("plot", edition, "--output", page, "--format", "html", "--language", language)
        reader.open(page, lat=14.6, lon=121.0, vs30="400,5")
        for kind in ("values", "spectrum"):
            (folder := page / kind).mkdir()
            saved.setdefault(language, []).append(
                reader.download(f"#save-{kind}", folder).read_bytes()
            )
    assert saved["es"] == saved["en"]
    assert "400,5 m/s" in reader["body"].text
    assert " de 20" in reader["body"].text  # the date
    for typed, shown in (
        ("14,61; 121,01", "14,61° N; 121,01° E"),
        ("14.62, 121", "14,62° N; 121° E"),
    ):
        reader["#where"].clear()
        reader["#where"].send_keys(f"{typed}\n")
        reader.sees("#site", shown)
    assert reader.errors() == []
