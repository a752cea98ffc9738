// The stored values at a position: find its square, and interpolate between the corners.
{
  const METRES_PER_DEGREE = 111195;
  const ON_A_LINE = 1e-6; // units: so near to a square's side is on it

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

  // Some rows of a table, each with its share in a position's values. `margin` bounds the relative
  // error of interpolating between them, and `areSites` says that they are the edition's own sites.
  class Sample {
    constructor(columns, corners, { margin, areSites }) {
      this.columns = columns;
      this.corners = corners.filter(({ share }) => share > 0);
      this.abrupt = margin > rtgm.edition.promise;
      this.margin = Math.min(margin, rtgm.edition.promise);
      this.areSites = areSites;
    }

    // Where the values jump inside a square, the largest is the safe one.
    quantity(column) {
      const values = this.corners.map(({ row }) => this.columns[column][row]);
      if (this.abrupt) return Math.max(...values);
      return values.reduce((sum, value, at) => sum + value * this.corners[at].share, 0);
    }

    bits(column) {
      return this.corners.reduce((bits, { row }) => bits | this.columns[column][row], 0);
    }

    // Return the nearest site's category. Between other corners it may be that of any of them.
    categories(column) {
      const nearestFirst = [...this.corners].sort((one, other) => other.share - one.share);
      const possible = this.areSites ? nearestFirst.slice(0, 1) : nearestFirst;
      const found = new Set(possible.map(({ row }) => this.columns[column][row]));
      return [...found].filter((index) => !Number.isNaN(index));
    }
  }

  async function unpackTile({ nodes, marginStep, values }) {
    const [x, y, margins] = await rtgm.unpack(nodes);
    const rows = new Map(Array.from(x, (_, row) => [`${x[row]} ${y[row]}`, row]));
    return {
      rowAt: (x, y) => rows.get(`${x} ${y}`),
      marginAt: (row) => margins[row] * marginStep,
      columns: await rtgm.unpack(values),
    };
  }

  // A square has been halved if there is a node at its centre.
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
    const [remoteness] = tile.columns; // 0 among the sites, and over 1 where the data ends
    const isCell = side === rtgm.edition.squares.cellSide;
    const areSites = isCell && corners.every(({ row }) => remoteness[row] === 0);
    const margin = tile.marginAt(corners[0].row);
    const sample = new Sample(tile.columns, corners, { margin, areSites });
    return sample.quantity(0) <= 1 ? sample : null;
  }

  async function sampleSquares({ west, south, steps, side, tiles }, { lon, lat }) {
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

  async function sampleSites({ positions, inTile, metres, margin }, position) {
    const site = rtgm.nearest(positions, position);
    if (site.metres > metres) return null;
    const name = `sites-${Math.floor(site.index / inTile)}`;
    const columns = await rtgm.load(name, ({ values }) => rtgm.unpack(values));
    return new Sample(columns, [{ row: site.index % inTile, share: 1 }], {
      margin,
      areSites: true,
    });
  }

  // Return a `Sample`, or null if the edition has no values there.
  rtgm.sample = async (position) => {
    const { squares, sites } = rtgm.edition;
    const own = sites ? await sampleSites(sites, position) : null;
    return own ?? (squares ? sampleSquares(squares, position) : null);
  };
}
