// The plot of the spectra.
{
  const { make, makeSvg } = rtgm;
  const MARGIN = { left: 46, right: 14, top: 10, bottom: 38 };
  const LONGEST_SHOWN = 5; // s. Past this a spectrum is too low to read from a plot
  const AXIS_OF_SHAPES = 3; // s

  const known = (line) => rtgm.linePoints(line).filter(([, value]) => value !== null);
  const isJoined = (line) =>
    line.shape || (line.joined && known(line).length === line.points.length);

  // Return a line's points out to `longest` seconds, where one that is joined is cut.
  function trace(line, longest) {
    const points = known(line);
    const shown = points.filter(([period]) => period <= longest);
    const [last, next] = [shown.at(-1), points[shown.length]];
    if (!(last && next && isJoined(line))) return shown;
    const share = (longest - last[0]) / (next[0] - last[0]);
    return [...shown, [longest, last[1] + share * (next[1] - last[1])]];
  }

  // A design spectrum is blue, and the others red. Beside lines through points, a shape is dashed.
  function lineStyle(line, lines) {
    const isDashed = line.shape && lines.some(({ joined }) => joined);
    const colour = line.name.endsWith("design") ? "design" : "mapped";
    return `${colour} ${line.points ? "marked" : ""} ${isDashed ? "dashed" : ""}`;
  }

  function ticks(most, count) {
    const step = rtgm.roundUp(most / count);
    const length = Math.ceil(most / step - 1e-9) + 1;
    return Array.from({ length }, (_, at) => at * step);
  }

  function frame(spectra, across, up, x, y) {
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
      across.map((period) => text({ x: x(period), y: bottom + 16 }, rtgm.number(period))),
      up.map((value) =>
        text({ x: left - 6, y: y(value) + 4, "text-anchor": "end" }, rtgm.number(value)),
      ),
      text({ x: (left + right) / 2, y: bottom + 33 }, spectra.period_label),
      text({ transform: `translate(10 ${(top + bottom) / 2}) rotate(-90)` }, spectra.motion_label),
    ];
  }

  // One point is no spectrum.
  rtgm.isWorthPlotting = ({ lines }) => lines.some((line) => known(line).length > 1);

  // Return the plot and its key. `width` is in pixels, so that its text has the page's size.
  rtgm.plotSpectra = (spectra, width, height) => {
    const { lines, scale } = spectra;
    const ends = lines.map(({ points }) => points?.at(-1)?.period ?? AXIS_OF_SHAPES);
    const across = ticks(Math.min(Math.max(...ends, 1), LONGEST_SHOWN), 6);
    const traces = lines.map((line) => trace(line, across.at(-1)));
    const highest = Math.max(...traces.flat().map(([, value]) => value));
    const up = ticks(1.05 * highest * scale || 0.1, 6);
    const x = (period) =>
      MARGIN.left + (period / across.at(-1)) * (width - MARGIN.left - MARGIN.right);
    const y = (value) =>
      MARGIN.top + (1 - value / up.at(-1)) * (height - MARGIN.top - MARGIN.bottom);
    const drawn = traces.map((points, at) => {
      const line = lines[at];
      const placed = points.map(([period, value]) => [x(period), y(value * scale)]);
      const r = isJoined(line) ? 2.2 : 4.5;
      return makeSvg(
        "g",
        { class: lineStyle(line, lines) },
        isJoined(line) && makeSvg("polyline", { points: placed.join(" ") }),
        line.points && placed.map(([cx, cy]) => makeSvg("circle", { cx, cy, r })),
      );
    });
    const attributes = {
      viewBox: `0 0 ${width} ${height}`,
      role: "img",
      "aria-label": rtgm.say("plot"),
    };
    const key = lines.map((line) =>
      make("li", { class: lineStyle(line, lines) }, rtgm.typeset(line.label)),
    );
    return [
      makeSvg("svg", attributes, frame(spectra, across, up, x, y), drawn),
      make("ul", { class: "key" }, key),
    ];
  };
}
