"""A sheet's classes, colours and labels as QGIS styles, which are XML in its QML format."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from rtgm_cli.core.arrays import Array
from rtgm_cli.publish.drawing.scales import Scale, thresholds


def raster_style(scale: Scale, values: Array) -> bytes:
    """Return the style of a GeoTIFF that holds `values`. No-data stays clear."""
    root = Element("qgis", styleCategories="Symbology")
    pipe = SubElement(root, "pipe")
    kind = "paletted" if scale.codes else "singlebandpseudocolor"
    renderer = SubElement(pipe, "rasterrenderer", type=kind, band="1", opacity="1", alphaBand="-1")
    if scale.codes:
        palette = SubElement(renderer, "colorPalette")
        classes = {code: index for index, code in enumerate(scale.codes)}
        if len(scale.labels) > len(scale.codes):  # rare combinations of flags share the last class
            rare = np.setdiff1d(values[np.isfinite(values)], scale.codes)
            classes |= {int(code): len(scale.codes) for code in rare}
        for code, index in classes.items():
            SubElement(palette, "paletteEntry", _entry(scale, index), value=str(code))
    else:
        _add_classes(renderer, scale, values)
    return _encode(root)


def _add_classes(renderer: Element, scale: Scale, values: Array) -> None:
    """QGIS lists each class by its upper end, which it includes, whereas a sheet leaves it out."""
    if scale.labels:  # the Symbology panel shows this range
        renderer.set("classificationMin", f"{np.nanmin(values):.7g}")
        renderer.set("classificationMax", f"{np.nanmax(values):.7g}")
    shader = SubElement(SubElement(renderer, "rastershader"), "colorrampshader")
    shader.attrib |= {"colorRampType": "DISCRETE", "classificationMode": "2", "clip": "0"}
    ends = [*(f"{end:.12g}" for end in thresholds(scale.levels)), "inf"]
    for index in range(len(scale.labels)):
        SubElement(shader, "item", _entry(scale, index), value=ends[index])
    SubElement(shader, "rampLegendSettings", useContinuousLegend="0")


def _entry(scale: Scale, index: int) -> dict[str, str]:
    return {"label": _printable(scale.labels[index]), "color": scale.colours[index], "alpha": "255"}


def band_style(scale: Scale, outline: str = "no") -> bytes:
    """Return the style of polygons whose field `zone` counts the classes from 1."""
    root = Element("qgis", styleCategories="Symbology")
    renderer = SubElement(root, "renderer-v2", type="categorizedSymbol", attr="zone")
    categories, symbols = SubElement(renderer, "categories"), SubElement(renderer, "symbols")
    for band, (label, colour) in enumerate(zip(scale.labels, scale.colours, strict=True), 1):
        entry = {"value": str(band), "symbol": str(band), "label": _printable(label)}
        SubElement(categories, "category", entry, render="true")
        _add_symbol(symbols, str(band), "fill", color=colour, outline_style=outline)
    return _encode(root)


def contour_style() -> bytes:
    """Return the style of thin black lines, along which their field `label` is written."""
    root = Element("qgis", styleCategories="Symbology|Labeling", labelsEnabled="1")
    symbols = SubElement(SubElement(root, "renderer-v2", type="singleSymbol"), "symbols")
    _add_symbol(symbols, "0", "line", line_color="#000000", line_width="0.15")
    settings = SubElement(SubElement(root, "labeling", type="simple"), "settings")
    text = SubElement(settings, "text-style", fieldName="label", fontSize="8", textOpacity="1")
    halo = {"bufferDraw": "1", "bufferSize": "0.6", "bufferColor": "255,255,255,255"}
    SubElement(text, "text-buffer", halo, bufferOpacity="1")
    SubElement(settings, "placement", placement="2", placementFlags="1")  # along and on the line
    SubElement(settings, "rendering", drawLabels="1", labelPerPart="1", minFeatureSize="25")
    return _encode(root)


def _add_symbol(symbols: Element, name: str, kind: str, **properties: str) -> None:
    symbol = SubElement(symbols, "symbol", name=name, type=kind, alpha="1")
    layer = SubElement(symbol, "layer", {"class": f"Simple{kind.title()}"}, enabled="1")
    options = SubElement(layer, "Option", type="Map")
    for key, value in properties.items():
        SubElement(options, "Option", name=key, value=value, type="QString")


def _printable(label: str) -> str:
    """XML cannot hold the control characters that a user's name might."""
    return "".join(letter if letter.isprintable() else " " for letter in label)


def _encode(root: Element) -> bytes:
    root.set("version", "3.22.0")
    indent(root)
    return f"{tostring(root, encoding='unicode')}\n".encode()
