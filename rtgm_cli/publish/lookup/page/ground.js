// What the edition knows of the ground at a position, and never interpolates.
{
  // Interpolate in a table of `columns` values to a row, at a fractional column and row.
  function bilinear(values, columns, x, y) {
    const [left, bottom] = [Math.floor(x), Math.floor(y)];
    const along = (at) => values[at] + (x - left) * (values[at + 1] - values[at]);
    const below = along(bottom * columns + left);
    return below + (y - bottom) * (along((bottom + 1) * columns + left) - below);
  }

  async function cellOfMap({ corner, steps, guides }, { lon, lat }) {
    if (!guides) {
      return [(rtgm.eastOf(lon, corner[0]) - corner[0]) / steps[0], (corner[1] - lat) / steps[1]];
    }
    const [west, south, east, north] = guides.box;
    const shares = [
      (rtgm.eastOf(lon, west) - west) / (east - west),
      (lat - south) / (north - south),
    ];
    if (shares.some((share) => share < 0 || share >= 1)) return [-1, -1];
    const at = shares.map((share) => share * (guides.columns - 1));
    const tables = await rtgm.unpack(guides.values);
    return tables.map(
      (table) => bilinear(table, guides.columns, ...at) * guides.unit - guides.shift,
    );
  }

  // Return the site class that the edition's map of the ground has at a position, if any.
  rtgm.groundClass = async (position) => {
    const { ground, sites } = rtgm.edition;
    if (ground.file) {
      const listed = (await rtgm.load(ground.file)).sites;
      const site = rtgm.nearest(listed, position);
      return site.metres <= sites?.metres ? ground.classes[listed[site.index][2]] : undefined;
    }
    const [x, y] = (await cellOfMap(ground, position)).map(Math.floor);
    if (!(x >= 0 && y >= 0 && x < ground.shape[1] && y < ground.shape[0])) return undefined;
    const [column, row] = [x % ground.block, y % ground.block];
    const block = await rtgm.load(`ground-${x - column}-${y - row}`, async (content) => ({
      columns: content.columns,
      values: (await rtgm.unpack(content.values))[0],
    }));
    return ground.classes[block.values[row * block.columns + column]];
  };

  // Return the class of a Vs30 in m/s, if any. Each lies above its floor, and the stiffest is first.
  rtgm.classOfVs30 = (vs30) => {
    const { floors, range } = rtgm.edition.vs30 ?? {};
    const isReal = floors && vs30 >= range[0] && vs30 <= range[1];
    return isReal ? floors.find(([, floor]) => vs30 > floor)[0] : undefined;
  };

  // Whether a point is inside an odd number of rings, which are lists of [lon, lat].
  function isInside(rings, lon, lat) {
    const crosses = (ring) => (point, at) => {
      const [[x, y], [lastX, lastY]] = [point, ring.at(at - 1)];
      return y > lat !== lastY > lat && lon < x + ((lat - y) * (lastX - x)) / (lastY - y);
    };
    return rings.reduce((count, ring) => count + ring.filter(crosses(ring)).length, 0) % 2 === 1;
  }

  // Return T_L in seconds: the longer one on a boundary, and null where the edition has none.
  rtgm.longPeriod = async ({ lon, lat }) => {
    if (!rtgm.edition.longPeriod) return null;
    const { seconds, areas } = await rtgm.load(rtgm.edition.longPeriod);
    if (!areas.length) return seconds[0];
    const around = [-1e-9, 1e-9].flatMap((east) => [-1e-9, 1e-9].map((north) => [east, north]));
    const holds = ({ type, coordinates }) => {
      const rings = type === "Polygon" ? coordinates : coordinates.flat();
      return [-360, 0, 360].some((turn) =>
        around.some(([east, north]) => isInside(rings, lon + turn + east, lat + north)),
      );
    };
    const found = seconds.filter((_, at) => holds(areas[at]));
    return found.length ? Math.max(...found) : null;
  };

  function unpackLine(x, y, starts) {
    const path = new Path2D();
    starts.forEach((start, at) => {
      path[start ? "moveTo" : "lineTo"](x[at], y[at]);
    });
    return path;
  }

  // Return the map's lines by name, each as a path in units from the south-west of `map.around`.
  rtgm.lines = () =>
    rtgm.load("lines", async ({ unit, lines, faultNames }) => {
      const paths = { unit, faultNames };
      for (const [name, points] of Object.entries(lines)) {
        if (points) paths[name] = unpackLine(...(await rtgm.unpack(points)));
      }
      return paths;
    });

  rtgm.isOutsideRegion = async ({ lon, lat }) => {
    if (!rtgm.edition.map.hasRegion) return false;
    const { region, unit } = await rtgm.lines();
    const [west, south] = rtgm.edition.map.around;
    const [x, y] = [(rtgm.eastOf(lon, west) - west) / unit, (lat - south) / unit];
    return !document
      .createElement("canvas")
      .getContext("2d")
      .isPointInPath(region, x, y, "evenodd");
  };
}
