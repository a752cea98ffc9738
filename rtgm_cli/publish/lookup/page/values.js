// The stored values at a position: find its cell, and interpolate between the corners.
{
  const METRES_PER_DEGREE = 111195;
  const ON_A_LINE = 1e-6; // units: so near to a cell's side is on it

  // Return a longitude on the turn of the globe that starts at `west`.
  rtgm.eastOf = (lon, west) => lon - 360 * Math.floor((lon - west) / 360 + 1e-12);

  rtgm.metresBetween = (one, other) => {
    const across = rtgm.eastOf(one.lon - other.lon, -180);
    const squeeze = Math.cos(((one.lat + other.lat) * Math.PI) / 360);
    return METRES_PER_DEGREE * Math.hypot(across * squeeze, one.lat - other.lat);
  };

  // Return which of some [lon, lat] is nearest to a position, and how far it is.
  rtgm.nearest = (positions, to) =>
    positions.reduce(
      (best, [lon, lat], index) => {
        const metres = rtgm.metresBetween({ lon, lat }, to);
        return metres < best.metres ? { index, lon, lat, metres } : best;
      },
      { metres: Infinity },
    );

  // Some rows of a table, each with its share in a position's values.
  class Sample {
    constructor(columns, corners, abrupt = false) {
      this.columns = columns;
      this.corners = corners.filter(({ share }) => share > 0);
      this.abrupt = abrupt;
    }

    // Where the values jump inside a cell, the largest is the safe one.
    quantity(column) {
      const values = this.corners.map(({ row }) => this.columns[column][row]);
      if (this.abrupt) return Math.max(...values);
      return values.reduce((sum, value, at) => sum + value * this.corners[at].share, 0);
    }

    bits(column) {
      return this.corners.reduce((bits, { row }) => bits | this.columns[column][row], 0);
    }

    // Return every category that a corner has, that of the nearest corner first.
    categories(column) {
      const nearestFirst = [...this.corners].sort((one, other) => other.share - one.share);
      const found = new Set(nearestFirst.map(({ row }) => this.columns[column][row]));
      return [...found].filter((index) => !Number.isNaN(index));
    }
  }

  async function unpackTile({ nodes, values }) {
    const [x, y, abrupt] = await rtgm.unpack(nodes);
    const rows = new Map(Array.from(x, (_, row) => [`${x[row]} ${y[row]}`, row]));
    return { rowAt: (x, y) => rows.get(`${x} ${y}`), abrupt, columns: await rtgm.unpack(values) };
  }

  // A cell has been halved if there is a node at its centre.
  function sampleTile(tile, x, y, widest) {
    const corner = (side) => [x, y].map((along) => side * Math.floor(along / side));
    let side = widest;
    while (tile.rowAt(...corner(side).map((along) => along + side / 2)) !== undefined) side /= 2;
    const [left, bottom] = corner(side);
    const [east, north] = [(x - left) / side, (y - bottom) / side];
    const corners = [
      { row: tile.rowAt(left, bottom), share: (1 - east) * (1 - north) },
      { row: tile.rowAt(left + side, bottom), share: east * (1 - north) },
      { row: tile.rowAt(left, bottom + side), share: (1 - east) * north },
      { row: tile.rowAt(left + side, bottom + side), share: east * north },
    ];
    if (corners.some(({ row }) => row === undefined)) return null;
    const sample = new Sample(tile.columns, corners, tile.abrupt[corners[0].row] === 1);
    return sample.quantity(0) <= 1 ? sample : null; // the first column says where the data ends
  }

  async function sampleCells({ west, south, steps, side, tiles }, { lon, lat }) {
    const [x, y] = [rtgm.eastOf(lon, west) - west, lat - south].map((degrees, axis) => {
      const units = (degrees / steps[axis]) * side;
      return Math.abs(units - Math.round(units)) < ON_A_LINE ? Math.round(units) : units;
    });
    const number = tiles.findIndex(
      ([left, bottom, size]) => x >= left && x < left + size && y >= bottom && y < bottom + size,
    );
    if (number < 0) return null;
    const [left, bottom, size] = tiles[number];
    const tile = await rtgm.load(`tile-${number}`, unpackTile);
    return sampleTile(tile, x - left, y - bottom, Math.min(size, side));
  }

  async function sampleSites({ positions, inTile, metres }, position) {
    const site = rtgm.nearest(positions, position);
    if (site.metres > metres) return null;
    const name = `sites-${Math.floor(site.index / inTile)}`;
    const columns = await rtgm.load(name, ({ values }) => rtgm.unpack(values));
    return new Sample(columns, [{ row: site.index % inTile, share: 1 }]);
  }

  // Return a `Sample`, or null if the edition has no values there.
  rtgm.sample = async (position) => {
    const { cells, sites } = rtgm.edition;
    const own = sites ? await sampleSites(sites, position) : null;
    return own ?? (cells ? sampleCells(cells, position) : null);
  };

  // Interpolate in a table of `columns` values to a row, at a fractional column and row.
  function bilinear(values, columns, x, y) {
    const [left, bottom] = [Math.floor(x), Math.floor(y)];
    const along = (at) => values[at] + (x - left) * (values[at + 1] - values[at]);
    const below = along(bottom * columns + left);
    return below + (y - bottom) * (along((bottom + 1) * columns + left) - below);
  }

  async function groundCell({ corner, steps, guides }, { lon, lat }) {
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
    return tables.map((each) => bilinear(each, guides.columns, ...at) * guides.unit - guides.shift);
  }

  // Return the site class that the edition's map of the ground has at a position, if any.
  rtgm.groundClass = async (position) => {
    const { ground, sites } = rtgm.edition;
    if (ground.file) {
      const listed = (await rtgm.load(ground.file)).sites;
      const site = rtgm.nearest(listed, position);
      return site.metres <= sites?.metres ? ground.classes[listed[site.index][2]] : undefined;
    }
    const [x, y] = (await groundCell(ground, position)).map(Math.floor);
    if (!(x >= 0 && y >= 0 && x < ground.shape[1] && y < ground.shape[0])) return undefined;
    const [column, row] = [x % ground.block, y % ground.block];
    const block = await rtgm.load(`ground-${x - column}-${y - row}`, async (content) => ({
      columns: content.columns,
      values: (await rtgm.unpack(content.values))[0],
    }));
    return ground.classes[block.values[row * block.columns + column]];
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
    rtgm.load("lines", async ({ unit, lines }) => {
      const paths = { unit };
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
