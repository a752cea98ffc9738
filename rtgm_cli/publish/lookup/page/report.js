// The description of an answer on the page. It has every row, label and note: none is chosen here.
{
  const { byId, fill, make, typeset } = rtgm;

  function card({ symbol, value, unit, meaning }) {
    const figure = make("dd", { class: "figure" }, value, unit && make("small", {}, ` ${unit}`));
    const title = make("dt", {}, typeset(symbol));
    return make("div", {}, title, figure, make("dd", {}, typeset(meaning)));
  }

  const fact = (label, text) =>
    make("div", {}, make("dt", {}, label), make("dd", { dir: "auto" }, text));

  const table = (title, ...parts) => [
    make("h3", {}, typeset(title)),
    make("table", { "aria-label": title }, parts),
  ];

  function designTable({ title, rows }) {
    const row = ({ symbol, value, unit, meaning }) =>
      make(
        "tr",
        {},
        make("th", { scope: "row" }, typeset(symbol)),
        make("td", { class: "number strong" }, value),
        make("td", { class: "unit" }, unit),
        make("td", { class: "quiet" }, typeset(meaning)),
      );
    return rows.length > 0 && table(title, make("tbody", {}, rows.map(row)));
  }

  function stepsTable({ title, columns, rows }) {
    const style = ({ numeric, name }) =>
      [numeric && "number", name === "mce_r" && "strong"].filter(Boolean).join(" ");
    const heading = (column) =>
      make("th", { scope: "col", class: style(column) }, typeset(column.heading));
    const field = (text, at) => {
      const { heading, numeric } = columns[at];
      const shown = numeric ? typeset(text) : text; // the others may hold the user's names
      const plain = heading.replace("_R", "ʀ"); // a small capital has to do for the subscript
      const attributes = { class: style(columns[at]), "data-heading": plain };
      return at ? make("td", attributes, shown) : make("th", { scope: "row" }, text);
    };
    const head = make("thead", {}, make("tr", {}, columns.map(heading)));
    const body = rows.map((row) => make("tr", {}, row.map(field)));
    const legend = columns
      .filter(({ meaning }) => meaning)
      .map(({ heading, meaning }) => fact(typeset(heading), typeset(meaning)));
    return (
      rows.length > 0 && [
        table(title, head, make("tbody", {}, body)),
        make("dl", { class: "facts quiet" }, legend),
      ]
    );
  }

  // Fit the plot and the table of steps to their room. A table that is too wide is folded, since
  // one that scrolls can hide a number's last digits.
  rtgm.fitAnswer = ({ description: { spectra } }, height) => {
    const [plot, steps] = [byId("plot"), byId("steps")];
    plot.hidden = !rtgm.isWorthPlotting(spectra);
    const width = plot.clientWidth;
    const drawn = width && rtgm.plotSpectra(spectra, width, height ?? Math.min(0.62 * width, 270));
    fill("plot", drawn ? [make("h3", {}, spectra.title), drawn] : []);
    steps.classList.remove("folded");
    steps.classList.toggle("folded", steps.scrollWidth > steps.clientWidth + 1);
  };

  rtgm.showFacts = (id, facts) =>
    fill(
      id,
      facts.map(([label, text]) => fact(label, text)),
    );

  rtgm.showAnswer = (answer) => {
    const { site, design, steps, spectra, notes } = answer.description;
    const title = answer.query.place?.fullName ?? rtgm.describePosition(answer.query);
    const headlines = design.rows.filter(({ headline }) => headline);
    const note = ({ text, caution }) =>
      make("li", { class: caution ? "caution" : "" }, typeset(text));
    fill("site", title);
    rtgm.showFacts(
      "choices",
      site.rows.map(({ label, text }) => [label, text]),
    );
    fill("cards", headlines.map(card));
    fill("cautions", [...answer.cautions, ...notes.filter(({ standing }) => !standing)].map(note));
    fill("remarks", notes.filter(({ standing }) => standing).map(note));
    fill("design", designTable(design));
    fill("steps", stepsTable(steps));
    byId("save-spectrum").hidden = !rtgm.spectrumTable(spectra.lines);
    rtgm.fitAnswer(answer);
    const values = headlines.map(({ symbol, value, unit }) => `${symbol} ${value} ${unit ?? ""}`);
    const count = rtgm.number(byId("cautions").querySelectorAll(".caution").length);
    fill("spoken", rtgm.say("spoken", { site: title, values: values.join("; "), count }));
  };
}
