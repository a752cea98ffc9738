"""Source models and jobs written as text, and the curves that come of them."""

import json
from dataclasses import replace

import netCDF4
import numpy as np

from rtgm_cli.config.loader import load_config
from rtgm_cli.core.imt import Imt
from rtgm_cli.parallel import RunOptions
from rtgm_cli.sources.plan.plan import plan_hazard
from rtgm_cli.sources.run import run_hazard

CRUST = "Active Shallow Crust"
GUTENBERG_RICHTER = '<truncGutenbergRichterMFD aValue="3.6" bValue="1" minMag="6" maxMag="7"/>'


def nrml(body, version="0.5"):
    return (
        f'<?xml version="1.0" encoding="utf-8"?>\n<nrml xmlns:gml="http://www.opengis.net/gml" '
        f'xmlns="http://openquake.org/xmlns/nrml/{version}">\n{body}\n</nrml>\n'
    )


def source_model(*sources, group=""):
    """The first source is on line 4, and each takes one line."""
    start = f'<sourceModel name="m" investigation_time="50"><sourceGroup tectonicRegion="{CRUST}"'
    return nrml("\n".join([f"{start} {group}>", *sources, "</sourceGroup></sourceModel>"]))


def logic_tree(*sets):
    """Each set is its attributes, and a mapping of each model's text to its weight."""
    lines = ['<logicTree logicTreeID="t">']
    for number, (attributes, branches) in enumerate(sets):
        lines.append(f'<logicTreeBranchSet branchSetID="s{number}" {attributes}>')
        lines += [
            f'<logicTreeBranch branchID="b{number}{index}"><uncertaintyModel>{text}'
            f"</uncertaintyModel><uncertaintyWeight>{weight}</uncertaintyWeight></logicTreeBranch>"
            for index, (text, weight) in enumerate(branches.items())
        ]
        lines.append("</logicTreeBranchSet>")
    return nrml("\n".join([*lines, "</logicTree>"]))


def listed(magnitudes, rates):
    return (
        f"<arbitraryMFD><occurRates>{words(rates)}</occurRates>"
        f"<magnitudes>{words(magnitudes)}</magnitudes></arbitraryMFD>"
    )


def words(numbers):
    return " ".join(map(str, np.ravel(numbers).tolist()))


def positions(points):
    return f"<gml:posList>{words(points)}</gml:posList>"


def _layer(top, bottom):
    return (
        f"<upperSeismoDepth>{top}</upperSeismoDepth><lowerSeismoDepth>{bottom}</lowerSeismoDepth>"
    )


def _scaling(name, aspect=1.5):
    return f"<magScaleRel>{name}</magScaleRel><ruptAspectRatio>{aspect}</ruptAspectRatio>"


def _style(scaling="WC1994", strike=20, dip=35, rake=90, depth=10):
    return (
        f'{_scaling(scaling)}<nodalPlaneDist><nodalPlane probability="1" strike="{strike}" '
        f'dip="{dip}" rake="{rake}"/></nodalPlaneDist>'
        f'<hypoDepthDist><hypoDepth probability="1" depth="{depth}"/></hypoDepthDist>'
    )


def point(at, mfd=GUTENBERG_RICHTER, name="point", **style):
    return (
        f'<pointSource id="{name}"><pointGeometry><gml:Point><gml:pos>{words(at)}</gml:pos>'
        f"</gml:Point>{_layer(0, 20)}</pointGeometry>{mfd}{_style(**style)}</pointSource>"
    )


def multi_point(points, kind, **lists):
    mfd = "".join(f"<{tag}>{words(values)}</{tag}>" for tag, values in lists.items())
    return (
        f'<multiPointSource id="points" name="p"><multiPointGeometry>{positions(points)}'
        f'{_layer(0, 20)}</multiPointGeometry><multiMFD kind="{kind}" size="{len(points)}">{mfd}'
        f"</multiMFD>{_style()}</multiPointSource>"
    )


def area(corners, mfd=GUTENBERG_RICHTER, name="area", **style):
    return (
        f'<areaSource id="{name}"><areaGeometry><gml:Polygon><gml:exterior><gml:LinearRing>'
        f"{positions(corners)}</gml:LinearRing></gml:exterior></gml:Polygon>{_layer(0, 20)}"
        f"</areaGeometry>{mfd}{_style(**style)}</areaSource>"
    )


def simple_geometry(trace, dip=40, top=0, bottom=18):
    return (
        f"<simpleFaultGeometry><gml:LineString>{positions(trace)}</gml:LineString>"
        f"<dip>{dip}</dip>{_layer(top, bottom)}</simpleFaultGeometry>"
    )


def complex_geometry(top, bottom):
    edges = (
        f"<fault{name}Edge><gml:LineString>{positions(edge)}</gml:LineString></fault{name}Edge>"
        for name, edge in (("Top", top), ("Bottom", bottom))
    )
    return f"<complexFaultGeometry>{''.join(edges)}</complexFaultGeometry>"


def planar_geometry(*corners):
    names = "topLeft", "topRight", "bottomLeft", "bottomRight"
    inside = (
        f'<{name} lon="{lon}" lat="{lat}" depth="{depth}"/>'
        for name, (lon, lat, depth) in zip(names, corners, strict=True)
    )
    return f"<planarSurface>{''.join(inside)}</planarSurface>"


def fault(geometry, mfd=GUTENBERG_RICHTER, name="fault", scaling="WC1994"):
    tag = geometry[1 : geometry.index("Geometry")] + "Source"
    return (
        f'<{tag} id="{name}" name="f">{geometry}{_scaling(scaling, 2)}{mfd}<rake>90</rake></{tag}>'
    )


def characteristic(geometry, mfd, name="whole"):
    return (
        f'<characteristicFaultSource id="{name}" name="c">{mfd}<rake>90</rake>'
        f"<surface>{geometry}</surface></characteristicFaultSource>"
    )


def gridded(nodes, magnitude, chance):
    lon, lat, depth = np.mean(nodes, axis=0)
    return (
        f'<nonParametricSeismicSource id="grid" name="g"><griddedRupture probs_occur="{1 - chance} '
        f'{chance}"><magnitude>{magnitude}</magnitude><rake>90</rake><hypocenter lon="{lon}" '
        f'lat="{lat}" depth="{depth}"/><griddedSurface>{positions(nodes)}</griddedSurface>'
        "</griddedRupture></nonParametricSeismicSource>"
    )


def write_sources(folder, sources, sites, *, imts=("PGA",), classes=None, **keys):
    """Write a model, its sites and a config, and return the config's path.

    `sources` is a list of their texts, or else the path of a model.
    """
    folder.mkdir(parents=True, exist_ok=True)
    model = folder / "model.xml"
    if isinstance(sources, list):
        model.write_text(source_model(*sources))
    else:
        model = sources
    (folder / "sites.csv").write_text("lon,lat\n" + "".join(f"{x},{y}\n" for x, y in sites))
    section = {"model": str(model), "gmm": "BSSA14", "sites": "sites.csv"} | keys
    settings = {"sources": section, "imts": list(imts), "site_classes": classes or {"B": 760}}
    (folder / "rtgm.yaml").write_text(json.dumps(settings, indent=1))
    return folder / "rtgm.yaml"


def stored_curves(output):
    """Return the levels, and (classes, sites, levels) rates of each IMT in an output folder."""
    with netCDF4.Dataset(output / "hazard" / "hazard.nc") as file:
        file.set_auto_mask(False)
        slugs = [name.removeprefix("rate_") for name in file.variables if name.startswith("rate_")]
        return {
            str(Imt.parse(x)): (file[f"{x}_level"][:], file[f"rate_{x}"][:].astype(float))
            for x in slugs
        }


def compute(config, *, openquake=None, models=None, **integration):
    """Return `stored_curves`, with settings of the integration and models that no config offers."""
    plan = plan_hazard(load_config(config, openquake=openquake))
    plan = replace(plan, integration=replace(plan.integration, **integration))
    if models:
        plan = replace(plan, model=replace(plan.model, models=models))
    run_hazard(plan, RunOptions(workers=1))
    return stored_curves(plan.folder.parent)


def rates_of(folder, sources, sites, **keys):
    """Return the (sites, levels) rates of PGA on one class."""
    return compute(write_sources(folder, sources, sites, **keys))["PGA"][1][0]
