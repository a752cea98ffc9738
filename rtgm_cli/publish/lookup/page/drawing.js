// Drawing the map. A view has a size in pixels, and `x`, `y`, `lon` and `lat` to convert with.
{
  const SEA = "#e3edf4";
  const LAND = "#f4f2ec";
  const INK = "#14283c";
  const FONT = "system-ui, sans-serif";
  const PIXELS_PER_METRE = 96 / 0.0254;

  // Return the value between four pixels, from those that have one; NaN if most have none.
  function between(values, at, columns, east, north) {
    let sum = 0;
    let known = 0;
    for (let corner = 0; corner < 4; corner++) {
      const share = (corner & 1 ? east : 1 - east) * (corner & 2 ? north : 1 - north);
      const value = values[at + (corner & 1) + (corner >> 1) * columns];
      if (value >= 0) {
        sum += share * value;
        known += share;
      }
    }
    return known >= 0.5 ? sum / known : Number.NaN;
  }

  // Colour each pixel of the screen by its own value, so that the classes' edges stay sharp.
  function paint(view, { values, columns, levels, colours }, detail) {
    const [west, south, east, north] = rtgm.edition.map.box;
    const rows = values.length / columns;
    const image = new ImageData(Math.ceil(view.width * detail), Math.ceil(view.height * detail));
    const palette = colours.map((hex) =>
      [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)),
    );
    const opaque = new Uint32Array(new Uint8Array(palette.flatMap((rgb) => [...rgb, 255])).buffer);
    const pixels = new Uint32Array(image.data.buffer);
    const across = Float64Array.from(
      { length: image.width },
      (_, x) => ((view.lon((x + 0.5) / detail) - west) / (east - west)) * (columns - 1),
    );
    for (let y = 0; y < image.height; y++) {
      const up = ((view.lat((y + 0.5) / detail) - south) / (north - south)) * (rows - 1);
      if (up < 0 || up >= rows - 1) continue;
      const row = Math.floor(up);
      for (let x = 0; x < image.width; x++) {
        if (across[x] < 0 || across[x] >= columns - 1) continue;
        const column = Math.floor(across[x]);
        const value = between(
          values,
          row * columns + column,
          columns,
          across[x] - column,
          up - row,
        );
        let index = 0;
        while (index < levels.length && value >= levels[index]) index++;
        if (value >= 0) pixels[y * image.width + x] = opaque[index];
      }
    }
    const canvas = rtgm.make("canvas", { width: image.width, height: image.height });
    canvas.getContext("2d").putImageData(image, 0, 0);
    return canvas;
  }

  function onScreen(view, lines, name) {
    const [west, south] = rtgm.edition.map.around;
    const [x, y] = [view.x(west), view.y(south)];
    const matrix = [view.x(west + lines.unit) - x, 0, 0, view.y(south + lines.unit) - y, x, y];
    const path = new Path2D();
    if (lines[name]) path.addPath(lines[name], new DOMMatrix(matrix));
    return path;
  }

  function stroke(pen, path, strokeStyle, lineWidth) {
    Object.assign(pen, { strokeStyle, lineWidth, lineJoin: "round" });
    pen.stroke(path);
  }

  function label(pen, text, x, y, { size = 11, weight = 400, align = "left" } = {}) {
    Object.assign(pen, { font: `${weight} ${size}px ${FONT}`, textAlign: align, fillStyle: INK });
    Object.assign(pen, { textBaseline: "middle", strokeStyle: "#ffffffd9", lineWidth: 3 });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }

  function dot(pen, x, y, radius, fillStyle, rim = 1) {
    const path = new Path2D();
    path.arc(x, y, radius, 0, 2 * Math.PI);
    stroke(pen, path, "#fff", 2 * rim);
    Object.assign(pen, { fillStyle }).fill(path);
  }

  // The equator and the meridians of 0° and 180° are on neither side.
  const lineName = (degrees, describe) =>
    Math.abs(degrees % 180) < 1e-9 ? `${rtgm.number(Math.abs(degrees % 360))}°` : describe(degrees);

  function drawGraticule(pen, view) {
    const step = rtgm.roundUp(view.lon(110) - view.lon(0));
    const path = new Path2D();
    const multiples = (from, to) =>
      Array.from(
        { length: Math.floor(to / step) - Math.floor(from / step) },
        (_, count) => (Math.floor(from / step) + count + 1) * step,
      );
    for (const lon of multiples(view.lon(70), view.lon(view.width - 30))) {
      path.rect(view.x(lon), 0, 0, view.height - 18);
      const words = lineName(lon, rtgm.describeLongitude);
      label(pen, words, view.x(lon), view.height - 9, { align: "center", size: 10 });
    }
    for (const lat of multiples(view.lat(view.height - 50), view.lat(70))) {
      if (Math.abs(lat) > 90) continue;
      path.rect(0, view.y(lat), view.width, 0);
      label(pen, lineName(lat, rtgm.describeLatitude), 5, view.y(lat) - 8, { size: 10 });
    }
    stroke(pen, path, "#14283c1f", 0.7);
  }

  function drawScale(pen, view) {
    const middle = view.lat(view.height / 2);
    const perPixel = rtgm.metresBetween(
      { lon: 0, lat: middle },
      { lon: view.lon(1) - view.lon(0), lat: middle },
    );
    const metres = rtgm.roundUp(45 * perPixel);
    const [right, y] = [view.width - 12, view.height - 26];
    const backing = [right + 4, y + 4, -Math.max(metres / perPixel, 50) - 8, -22];
    Object.assign(pen, { fillStyle: "#ffffffb3" }).fillRect(...backing);
    const bar = new Path2D(`M${right} ${y - 4}v4h${-metres / perPixel}v-4`);
    stroke(pen, bar, INK, 1.3);
    label(pen, rtgm.describeDistance(metres), right - 4, y - 10, {
      align: "right",
    });
  }

  const onView = (view, { lon, lat }) => [view.x(view.onItsTurn(lon)), view.y(lat)];

  // Name each fault once, beside a stretch in view that is clear of other names.
  function drawFaultNames(pen, view, faults, taken) {
    const named = new Set();
    pen.font = `700 10.5px ${FONT}`;
    const isClear = ([x, y]) =>
      x > 14 &&
      y > 14 &&
      x < view.width - 14 &&
      y < view.height - 24 &&
      !taken.some((box) => Math.abs(box.y - y) < 9 && box.left + 6 < x && x < box.right - 6);
    for (const [name, positions] of faults) {
      const points = positions.map(([lon, lat]) => [view.x(lon), view.y(lat)]);
      const [first, last] = [points[0], points.at(-1)];
      const width = pen.measureText(name).width;
      if (Math.hypot(last[0] - first[0], last[1] - first[1]) < 0.7 * width) continue;
      const fromMiddle = [8, 9, 7, 10, 6, 11, 5, 12, 4, 13, 3, 14, 2, 15, 1];
      for (const [at, lift] of fromMiddle.flatMap((at) => [-10, 10].map((lift) => [at, lift]))) {
        const [before, [x, y], after] = points.slice(at - 1, at + 2);
        const angle = Math.atan((after[1] - before[1]) / (after[0] - before[0]));
        const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
        const spots = Array.from({ length: 9 }, (_, step) => (step / 8 - 0.5) * width).map(
          (along) => [x + along * cos - lift * sin, y + along * sin + lift * cos],
        );
        if (named.has(name) || !spots.every(isClear)) continue;
        named.add(name);
        taken.push(...spots.map(([x, y]) => ({ y, left: x - 20, right: x + 20 })));
        pen.save();
        pen.transform(cos, sin, -sin, cos, x, y);
        label(pen, name, 0, lift, { size: 10.5, weight: 700, align: "center" });
        pen.restore();
      }
    }
  }

  // Name the places in the order of their list, while there is room, and never under the pin.
  function drawPlaces(pen, view, places, pin) {
    const taken = [];
    const [pinX, pinY] = pin ? onView(view, pin) : [];
    pen.font = `500 11.5px ${FONT}`;
    for (const place of places) {
      const [x, y] = onView(view, place);
      if (x < 0 || y < 8 || x > view.width || y > view.height - 20) continue;
      const name = place.name.length > 32 ? `${place.name.slice(0, 31)}…` : place.name;
      const width = pen.measureText(name).width + 8;
      const isFree = (left) =>
        left >= 0 &&
        left + width <= view.width &&
        !(y > pinY - 34 && y < pinY - 2 && left < pinX + 9 && pinX - 9 < left + width) &&
        !taken.some(
          (box) => Math.abs(box.y - y) < 20 && left < box.right && box.left < left + width,
        );
      const left = [x, x - width].find(isFree);
      if (left === undefined) continue;
      taken.push({ y, left: left - 12, right: left + width + 12 });
      dot(pen, x, y, 2.2, INK);
      label(pen, name, left < x ? left : x + 7, y, { size: 11.5, weight: 500 });
    }
    return taken;
  }

  function drawPin(pen, x, y) {
    const pin = new Path2D(`M${x} ${y}c-3-8-9-12-9-19a9 9 0 0 1 18 0c0 7-6 11-9 19z`);
    stroke(pen, pin, "#fff", 3.5);
    Object.assign(pen, { fillStyle: "#0b4f8a" }).fill(pin);
    dot(pen, x, y - 19, 2.2, "#fff");
  }

  rtgm.coastIsCoarse = (view) =>
    rtgm.metresBetween({ lon: 0, lat: view.lat(0) }, { lon: 0, lat: view.lat(1) }) *
      PIXELS_PER_METRE <
    rtgm.edition.map.coastScale;

  // The land is stored only as far as `around`. Past that the map is blank, and has no false coast.
  function drawGround(pen, view, { lines, picture }, detail) {
    const land = onScreen(view, lines, "land");
    const region = onScreen(view, lines, "region");
    // A coast that is a kilometre out would mislead beside a city's own boundaries.
    const hasCoast = lines.land && !rtgm.coastIsCoarse(view);
    const [west, south, east, north] = rtgm.edition.map.around;
    const [left, top] = [Math.max(view.x(west) + 2, -1), Math.max(view.y(north) + 2, -1)];
    const right = Math.min(view.x(east) - 2, view.width + 1);
    const bottom = Math.min(view.y(south) - 2, view.height + 1);
    const known = new Path2D(`M${left} ${top}H${right}V${bottom}H${left}z`);
    pen.save();
    pen.clip(known);
    Object.assign(pen, { fillStyle: hasCoast ? SEA : LAND }).fill(known);
    if (hasCoast) Object.assign(pen, { fillStyle: LAND }).fill(land, "evenodd");
    if (picture) {
      pen.save();
      if (lines.region) pen.clip(region, "evenodd");
      const image = paint(view, picture, detail);
      pen.drawImage(image, 0, 0, image.width / detail, image.height / detail);
      pen.restore();
    }
    if (hasCoast) {
      stroke(pen, land, "#ffffff80", 2.2);
      stroke(pen, land, "#173f5f", 0.9);
    }
    stroke(pen, region, "#14283c66", 0.8);
    stroke(pen, onScreen(view, lines, "boundaries"), "#14283c99", 0.8);
    const faults = onScreen(view, lines, "faults");
    stroke(pen, faults, "#ffffffb3", 3.4);
    stroke(pen, faults, "#111", 1.6);
    pen.restore();
  }

  // `detail` is how many pixels of the picture go to one of the view.
  rtgm.drawMap = (pen, view, scene, detail) => {
    drawGround(pen, view, scene, detail);
    drawGraticule(pen, view);
    for (const [lon, lat] of rtgm.edition.sites?.positions ?? []) {
      dot(pen, ...onView(view, { lon, lat }), 4, "#d8456c");
    }
    const taken = drawPlaces(pen, view, rtgm.firstPlaces(), scene.pin);
    drawFaultNames(pen, view, scene.lines.faultNames ?? [], taken);
    drawScale(pen, view);
    if (scene.pin) drawPin(pen, ...onView(view, scene.pin));
    if (scene.hasCross) {
      const cross = new Path2D(`M${view.width / 2 - 12} ${view.height / 2}h24m-12-12v24`);
      stroke(pen, cross, "#fff", 4);
      stroke(pen, cross, INK, 1.5);
    }
  };
}
