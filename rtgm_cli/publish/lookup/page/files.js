// The files that a reader can save. Programs read them, so they are in English, and in g.
{
  const USUAL_PERIODS = [0.5, 0.75, 1, 1.5, 2, 3, 4];

  // A spreadsheet would run text that starts like a formula, so that gets an apostrophe.
  function field(value) {
    if (typeof value === "number") return `${value}`;
    const text = (value ?? "").replace(/^(?=\s*[-=+@]|[\t\r])/, "'");
    return /[",;\r\n\t]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  }

  const asCsv = (rows, end) => Array.from(rows, (row) => row.map(field).join(",") + end).join("");
  const rounded = (value) => (typeof value === "number" ? Number(value.toPrecision(4)) : value);

  // Return the keys of the values that a part of a form shows.
  const keysOf = (node) =>
    node?.key ?? (node && typeof node === "object" ? Object.values(node).flatMap(keysOf) : []);

  // A row for each value and each note, so that one file holds every table.
  function* valueRows({ query, siteClass, periods, form, values, description, cautions }) {
    const { edition } = rtgm;
    const units = (name) => {
      if (/^t[0slbcd]$/.test(name)) return "s";
      return edition.inG.includes(name) ? "g" : "";
    };
    yield ["quantity", "site_class", "period", "value", "units"];
    const about = {
      title: edition.title,
      comment: edition.comment,
      edition: edition.imprint,
      sha256: edition.checksum,
      code: edition.codeTitle,
      project: values.project,
      date: values.date,
      place: query.place?.fullName,
      risk_category: values.risk_category,
    };
    for (const [name, text] of Object.entries(about)) if (text) yield [name, "", "", text, ""];
    yield ["lat", "", "", query.lat, "degrees"];
    yield ["lon", "", "", query.lon, "degrees"];
    for (const { name, value: text } of description.design.rows) {
      const value = name in values ? values[name] : text;
      if (!name.includes("/"))
        yield [name, siteClass, "", value === edition.blank ? "" : rounded(value), units(name)];
    }
    for (const [row, { imt, period }] of periods.entries()) {
      const place = [values[`${imt}/site_class`], period];
      const governs = [values[`${imt}/governed_by`] ?? []]
        .flat()
        .map((at) => edition.governedBy[at]);
      for (const key of new Set(keysOf(form.steps.rows[row]))) {
        const name = key.slice(imt.length + 1);
        const shown = name === "governed_by" ? governs.join(" or ") : rounded(values[key]);
        if (name !== "site_class") yield [name, ...place, shown, units(name)];
      }
      const flags = Object.keys(edition.flagBits).filter(
        (name) => values[`${imt}/flags`] & edition.flagBits[name],
      );
      if (flags.length) yield ["flags", ...place, flags.join(" "), ""];
    }
    for (const { name, shape } of description.spectra.lines.filter((line) => line.shape)) {
      const quantity = name.replace("shaped", "ts" in values ? "two_period" : "spectrum");
      const beyond = USUAL_PERIODS.filter((period) => period > shape.plateau_to);
      for (const period of [0, shape.plateau_from, shape.plateau_to, ...beyond]) {
        yield [quantity, siteClass, rounded(period), rounded(rtgm.ordinate(shape, period)), "g"];
      }
    }
    for (const { text } of [...description.notes, ...cautions]) yield ["note", "", "", text, ""];
  }

  // The mark at its start tells Excel that the text is UTF-8.
  rtgm.valuesFile = (answer) =>
    rtgm.inEnglish(() => {
      const english = rtgm.describe(answer.forFile(), answer.values.project);
      return `\ufeff${asCsv(valueRows(english), "\r\n")}`;
    });
  rtgm.spectrumFile = (answer) => asCsv(rtgm.spectrumTable(answer.description.spectra.lines), "\n");

  rtgm.save = (kind, { query, siteClass }, text) => {
    const name = [kind, query.lat, query.lon, ...(siteClass ? [siteClass] : [])].join("_");
    const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
    rtgm.make("a", { href, download: `${name}.csv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  };
}
