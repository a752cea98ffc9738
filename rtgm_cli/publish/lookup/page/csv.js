// An answer as CSV: a row for each value, so that one file holds every table.
{
  // A spreadsheet would run text that starts like a formula, so that gets an apostrophe.
  function cell(value) {
    if (typeof value === "number") return Number.isNaN(value) ? "" : `${value}`;
    const text = (value ?? "").replace(/^(?=\s*[-=+@]|[\t\r])/, "'");
    return /[",;\r\n\t]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  }

  const rounded = (value) =>
    Array.isArray(value) ? rtgm.spell(value, "") : Number(value?.toPrecision(4));
  const units = (name) => (name === "g" ? name : "");

  function* rows(answer) {
    const { edition } = rtgm;
    const { query, siteClass, design, spectrum, shaped, notes } = answer;
    const own = siteClass.name;
    yield ["quantity", "site_class", "period", "value", "units"];
    const about = {
      title: edition.title,
      comment: edition.comment,
      edition: edition.imprint,
      sha256: edition.checksum,
      code: edition.code?.title,
      place: query.name,
    };
    for (const [name, text] of Object.entries(about)) if (text) yield [name, "", "", text, ""];
    yield ["lat", "", "", query.lat, "degrees"];
    yield ["lon", "", "", query.lon, "degrees"];
    for (const [name, parameter] of rtgm.shownParameters(answer)) {
      yield [name, own, "", rounded(design.values[name]), units(parameter.units)];
    }
    if (design?.category !== undefined) {
      yield ["risk_category", "", "", query.risk, ""];
      yield ["sdc", own, "", design.category, ""];
    }
    for (const [name, layer] of rtgm.shownLayers(answer)) {
      for (const row of spectrum) {
        yield [name, row.siteClass, row.period, rounded(row.values[name]), units(layer.units)];
      }
    }
    for (const row of spectrum.filter(({ values }) => values.flags.length)) {
      yield ["flags", row.siteClass, row.period, row.values.flags.join(" "), ""];
    }
    for (const name of shaped ? ["mce_r", "design"] : []) {
      for (const row of shaped.table) {
        yield [`two_period_${name}`, own, rounded(row.period), rounded(row[name]), "g"];
      }
    }
    for (const { text } of notes) yield ["note", "", "", text, ""];
  }

  rtgm.saveCsv = (answer) => {
    const lines = Array.from(rows(answer), (row) => `${row.map(cell).join(",")}\r\n`);
    const file = new Blob(["\ufeff", ...lines], { type: "text/csv" }); // the mark tells Excel UTF-8
    const { lat, lon } = answer.query;
    const download = `site_${lat}_${lon}_${answer.siteClass.name}`.replace(/_$/, "");
    const link = rtgm.make("a", { href: URL.createObjectURL(file), download: `${download}.csv` });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  };
}
