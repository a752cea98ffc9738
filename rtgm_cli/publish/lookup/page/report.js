// An answer on the page: its headline values, notes and tables.
{
  const { byId, decimals, fill, make, typeset } = rtgm;
  const HEADLINES = { sds: "short periods", sd1: "at 1 s", pga_m: "peak ground acceleration" };

  // Two categories meet in the position's cell if both are named.
  rtgm.spell = (value, blank = "–") =>
    Array.isArray(value) ? value.join(" or ") || blank : decimals(value, blank);

  // Return the layers that the spectrum's table has columns for. Flags are given as notes.
  rtgm.shownLayers = ({ spectrum }) =>
    Object.entries(rtgm.edition.layers).filter(
      ([name, { bits }]) => !bits.length && spectrum.some(({ values }) => name in values),
    );

  rtgm.shownParameters = ({ design }) =>
    Object.entries(rtgm.edition.code?.parameters ?? {}).filter(([name]) => name in design.values);

  function card(title, value, units, detail) {
    const figure = make(
      "dd",
      { class: "figure" },
      value,
      value !== "–" && make("small", {}, units),
    );
    return make("div", {}, make("dt", {}, typeset(title)), figure, make("dd", {}, detail));
  }

  function designCards({ design, query }) {
    const cards = Object.entries(HEADLINES)
      .filter(([name]) => name in design.values)
      .map(([name, words]) => {
        const value = decimals(design.values[name]);
        const { symbol } = rtgm.edition.code.parameters[name];
        return card(symbol, value, " g", value === "–" ? "see the notes" : words);
      });
    const words = design.category ? `risk category ${query.risk}` : "see the notes";
    const category = card("Design category", design.category ?? "–", "", words);
    return [cards, design.category !== undefined && category];
  }

  function spectrumCards({ spectrum }) {
    const pictured = spectrum.filter(({ period }) => rtgm.edition.usualPeriods.includes(period));
    return (pictured.length ? pictured : spectrum.slice(0, 3)).map(({ period, symbol, values }) => {
      const governs =
        values.governed_by?.length &&
        make("div", {}, rtgm.capitalised(rtgm.spell(values.governed_by)));
      const detail = [typeset(`C_R = ${decimals(values.c_r)}`), governs || ""];
      return card(`${symbol} at ${rtgm.periodName(period)}`, decimals(values.mce_r), " g", detail);
    });
  }

  function table(label, headings, rows) {
    const cell = (tag, attributes) => (content, at) =>
      make(tag, { class: headings[at].style ?? "", ...attributes }, content);
    const row = (cells) =>
      make(
        "tr",
        {},
        cells.map((x, at) => (at ? cell("td", {}) : cell("th", { scope: "row" }))(x, at)),
      );
    const head = make(
      "tr",
      {},
      headings.map(({ words }, at) => cell("th", { scope: "col" })(words, at)),
    );
    const whole = make("table", {}, make("thead", {}, head), make("tbody", {}, rows.map(row)));
    return make("div", { class: "table", role: "group", "aria-label": label }, whole);
  }

  function designTable(answer) {
    const rows = rtgm.shownParameters(answer).map(([name, { symbol, units, description }]) => {
      const value = decimals(answer.design.values[name]);
      const unit = make("span", { class: "unit" }, units === "g" && value !== "–" && "g");
      return [typeset(symbol), [value, unit], typeset(rtgm.capitalised(description))];
    });
    const headings = [
      { words: "Symbol" },
      { words: "Value", style: "number strong" },
      { words: "Meaning", style: "quiet" },
    ];
    const title = `Design parameters, ${rtgm.edition.code.title}`;
    return rows.length > 0 && [make("h3", {}, title), table(title, headings, rows)];
  }

  function spectrumTable(answer) {
    const { spectrum, siteClass } = answer;
    const layers = rtgm.shownLayers(answer);
    const withClass = spectrum.some((row) => row.siteClass !== siteClass.name);
    const headings = layers.map(([name, { heading, categories }]) => ({
      words: typeset(heading),
      style: categories.length ? "" : `number${name === "mce_r" ? " strong" : ""}`,
    }));
    const rows = spectrum.map(({ period, siteClass, values }) => [
      rtgm.periodName(period),
      ...(withClass ? [siteClass] : []),
      ...layers.map(([name]) => rtgm.spell(values[name])),
    ]);
    const first = [{ words: "Period" }, ...(withClass ? [{ words: "Class" }] : [])];
    const atPga = spectrum.some(({ symbol }) => symbol === "MCE_G") ? rtgm.edition.aboutPga : "";
    return [
      make("h3", {}, "Mapped ground motions"),
      table("Mapped ground motions", [...first, ...headings], rows),
      make("p", { class: "quiet" }, typeset(`${rtgm.edition.aboutColumns} ${atPga}`)),
    ];
  }

  function shapedTable({ shaped }) {
    const periods = shaped.table.map(({ period }) => `${Number(period.toFixed(3))}`);
    const headings = [
      { words: "Period (s)" },
      ...periods.map((words) => ({ words, style: "number" })),
    ];
    const row = (name, key) => [typeset(name), ...shaped.table.map((each) => decimals(each[key]))];
    return [
      make("h3", {}, "Two-period spectra"),
      table("Two-period spectra", headings, [
        row("MCE_R (g)", "mce_r"),
        row("Design (g)", "design"),
      ]),
      make("p", { class: "quiet" }, rtgm.edition.code.aboutShape),
    ];
  }

  rtgm.showPlot = (answer, height) => {
    byId("plot").hidden = answer.spectrum.length < 2 && !answer.shaped; // one point is no spectrum
    if (byId("plot").hidden) return;
    const width = byId("plot").clientWidth;
    fill(
      "plot",
      make("h3", {}, "Spectrum"),
      rtgm.plotSpectra(answer, width, height ?? Math.min(0.62 * width, 270)),
    );
  };

  rtgm.showAnswer = (answer) => {
    const { query, siteClass, design, notes } = answer;
    const position = rtgm.describePosition(query);
    const choices = [
      query.name && position,
      siteClass.name && `Site class ${siteClass.name}`,
      design?.category !== undefined && `Risk category ${query.risk}`,
      rtgm.edition.code?.title,
    ];
    const hasDesign = design && Object.keys(HEADLINES).some((name) => name in design.values);
    const cautionsFirst = [...notes].sort((one, other) => other.caution - one.caution);
    fill("site", query.name ?? position);
    fill("choices", choices.filter(Boolean).join(" · "));
    fill("cards", hasDesign ? designCards(answer) : spectrumCards(answer));
    fill(
      "notes",
      cautionsFirst.map((x) => make("li", { class: x.caution ? "caution" : "" }, typeset(x.text))),
    );
    fill("design", design && designTable(answer));
    fill("spectrum", spectrumTable(answer));
    fill("shaped", answer.shaped && shapedTable(answer));
    rtgm.showPlot(answer);
    const figures = [...byId("cards").children].map(
      ({ children: [title, figure] }) => `${title.textContent} ${figure.textContent}`,
    );
    fill("spoken", `${byId("site").textContent}: ${figures.join(", ")}. Notes: ${notes.length}.`);
  };
}
