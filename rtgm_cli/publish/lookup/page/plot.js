// The plot of the spectra.
{
  const { make, makeSvg } = rtgm;
  const MARGIN = { left: 46, right: 14, top: 10, bottom: 38 };
  const FEW_PERIODS = 5; // so few are not joined: the spectrum between them is unknown

  function series({ spectrum, shaped, siteClass }, longest) {
    const ordinates = spectrum.filter(({ symbol }) => symbol === "MCE_R"); // MCE_G is not one
    const known = ordinates.filter(({ values }) => !Number.isNaN(values.mce_r));
    const ofRock = siteClass.hasCurves ? "" : `, class ${spectrum[0].siteClass}`;
    const mapped = {
      name: `Mapped MCE_R${ofRock}`,
      style: "mapped",
      points: known.map(({ period, values }) => [period, values.mce_r]),
      isJoined: known.length >= FEW_PERIODS && known.length === ordinates.length,
    };
    if (!shaped) return [mapped];
    const evenly = Array.from({ length: 161 }, (_, at) => (longest * at) / 160);
    const periods = [...shaped.corners.filter((period) => period < longest), ...evenly];
    const rows = periods.sort((one, other) => one - other).map(shaped.row);
    const line = (name, style, key) => ({
      name,
      style,
      points: rows.map((row) => [row.period, row[key]]),
      isJoined: true,
    });
    return [
      line("Two-period MCE_R", "shaped", "mce_r"),
      line("Design", "design", "design"),
      mapped,
    ];
  }

  function ticks(most, count) {
    const step = rtgm.roundUp(most / count);
    const length = Math.ceil(most / step - 1e-9) + 1;
    return Array.from({ length }, (_, at) => Number((at * step).toPrecision(6)));
  }

  function frame(across, up, x, y) {
    const [left, right, bottom, top] = [x(0), x(across.at(-1)), y(0), y(up.at(-1))];
    const text = (attributes, words) =>
      makeSvg("text", { "text-anchor": "middle", ...attributes }, words);
    const grid = [
      ...across.map((period) => `M${x(period)} ${top}V${bottom}`),
      ...up.map((value) => `M${left} ${y(value)}H${right}`),
    ];
    return [
      makeSvg("path", { class: "grid", d: grid.join("") }),
      makeSvg("path", { class: "axis", d: `M${left} ${top}V${bottom}H${right}` }),
      across.map((period) => text({ x: x(period), y: bottom + 16 }, `${period}`)),
      up.map((value) => text({ x: left - 6, y: y(value) + 4, "text-anchor": "end" }, `${value}`)),
      text({ x: (left + right) / 2, y: bottom + 33 }, "Period (s)"),
      text({ transform: `translate(10 ${(top + bottom) / 2}) rotate(-90)` }, "Acceleration (g)"),
    ];
  }

  // Return the plot and its key. `width` is in pixels, so that its text has the page's size.
  rtgm.plotSpectra = (answer, width, height) => {
    const across = ticks(Math.max(answer.spectrum.at(-1).period, answer.shaped ? 2 : 1), 6);
    const lines = series(answer, across.at(-1));
    const highest = Math.max(...lines.flatMap(({ points }) => points.map(([, value]) => value)));
    const up = ticks(1.05 * highest || 0.1, 6);
    const x = (period) =>
      MARGIN.left + (period / across.at(-1)) * (width - MARGIN.left - MARGIN.right);
    const y = (value) =>
      MARGIN.top + (1 - value / up.at(-1)) * (height - MARGIN.top - MARGIN.bottom);
    const drawn = lines.map(({ style, points, isJoined }) => {
      const placed = points.map(([period, value]) => [x(period), y(value)]);
      const r = isJoined ? 2.5 : 4.5;
      return makeSvg(
        "g",
        { class: style },
        isJoined && makeSvg("polyline", { points: placed.join(" ") }),
        style === "mapped" && placed.map(([cx, cy]) => makeSvg("circle", { cx, cy, r })),
      );
    });
    const attributes = {
      viewBox: `0 0 ${width} ${height}`,
      role: "img",
      "aria-label": "A plot of the spectra. The tables below give their values.",
    };
    const key = lines.map(({ name, style }) => make("li", { class: style }, rtgm.typeset(name)));
    return [
      makeSvg("svg", attributes, frame(across, up, x, y), drawn),
      make("ul", { class: "key" }, key),
    ];
  };
}
