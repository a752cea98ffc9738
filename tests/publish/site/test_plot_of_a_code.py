"""`rtgm site --plot` under a code whose importance factor scales the spectrum."""

import pytest

from rtgm_cli.publish.site import figure
from tests.codes.files import code_project
from tests.commands import make_netcdf
from tests.support import rtgm


@pytest.mark.slow
@pytest.mark.parametrize("stored", [False, True])
def test_the_plotted_spectrum_has_the_importance_factor(tmp_path, monkeypatch, stored):
    config, drawn = code_project(tmp_path, "ec8"), []
    monkeypatch.setattr(figure, "save", lambda plot, _: drawn.append(plot))
    given = [make_netcdf(config, tmp_path / "out")] if stored else ["--config", config]
    asked = "--lon", 121, "--lat", 14.5, "--site-class", "B", "--plot", tmp_path / "a.png"

    def plateau(category):
        rtgm("site", *given, *asked, "--risk-category", category)
        (axes,) = (axes for axes in drawn[-1].axes if axes.get_xlabel() == "Period, s")
        return max(axes.lines[-1].get_ydata())

    assert plateau("IV") == pytest.approx(1.4 * plateau("II"))
