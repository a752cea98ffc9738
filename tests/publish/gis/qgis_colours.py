"""For QGIS's own Python: print the colour that it draws each cell of a folder's GeoTIFFs in."""

import json
import os
import sys
from pathlib import Path

from qgis.core import QgsApplication, QgsRasterLayer


def colours(path):
    layer = QgsRasterLayer(str(path))
    image = layer.renderer().block(1, layer.extent(), layer.width(), layer.height()).image()
    rows = ([image.pixelColor(x, y) for x in range(image.width())] for y in range(image.height()))
    return [[colour.name() if colour.alpha() else None for colour in row] for row in rows]


application = QgsApplication([], False)
application.initQgis()
json.dump({path.stem: colours(path) for path in Path(sys.argv[1]).glob("*.tif")}, sys.stdout)
sys.stdout.flush()
os._exit(0)  # QGIS may crash as Python shuts down
