// The spectra of a description as points: the twin of publish/answer/spectra.py.
{
  const LADDER = Array.from({ length: 200 }, (_, step) =>
    Number((0.01 * 1.05 ** step).toPrecision(4)),
  );
  const LAST_PERIOD = 10; // s, where the code sets none

  const rounded = (value) => Number(value.toPrecision(6));

  rtgm.ordinate = ({ start, plateau, plateau_from, plateau_to, long_period }, period) => {
    if (!period) return start;
    const rising = start + (plateau - start) * Math.min(period / plateau_from, 1);
    const falling =
      ((plateau * plateau_to) / period) * Math.min(1, (long_period ?? period) / period);
    return Math.min(rising, falling);
  };

  // Return a line's [period, g] pairs, with every corner. A blank is null.
  rtgm.linePoints = ({ points, shape }) => {
    if (points) return points.map(({ period, value }) => [period, value]);
    const { plateau_from: rise, plateau_to: corner } = shape;
    const longPeriod = shape.long_period ?? Infinity;
    const last = shape.last_period ?? Math.max(LAST_PERIOD, 2 * (shape.long_period ?? 0));
    const end = Math.min(corner, Math.sqrt(corner * longPeriod));
    const beyond = LADDER.filter((period) => period > end);
    const periods = [...new Set([0, rise, end, corner, longPeriod, last, ...beyond])]
      .filter((period) => period <= last)
      .sort((one, other) => one - other);
    return periods.map((period) => [period, rtgm.ordinate(shape, period)]);
  };

  // Return the heading and the rows of a spectrum file; null if there is no whole design spectrum.
  rtgm.spectrumTable = (lines) => {
    const shown = ["design", "mce_r"].flatMap((name) =>
      lines.filter(({ column }) => column === name),
    );
    const columns = shown.map(rtgm.linePoints);
    if (shown[0]?.column !== "design" || columns[0].some(([, value]) => value === null))
      return null;
    const row = ([period], at) => [period, ...columns.map((points) => points[at][1])];
    const rows = columns[0].map(row).map((numbers) => numbers.map(rounded));
    return [["period", ...shown.map(({ column }) => column)], ...rows];
  };
}
