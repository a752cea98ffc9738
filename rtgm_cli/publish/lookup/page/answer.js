// From a query to its answer. Every rule and every limit here comes from the edition's data.
{
  const isNear = (value, limit) => Math.abs(value / limit - 1) <= rtgm.edition.promise;
  // The page's value may be a little low, so it counts as reaching a limit that it is near.
  const mayReach = (value, limit) => value >= limit * (1 - rtgm.edition.promise);
  const caution = (text) => ({ text, caution: true });
  const remark = (text) => ({ text, caution: false });
  const namesOfBits = (names, bits) => names.filter((_, at) => (bits >> at) & 1);

  function readLayer(sample, layer, column) {
    if (layer.bits.length) return namesOfBits(layer.bits, sample.bits(column));
    if (!layer.categories.length) return sample.quantity(column);
    return sample.categories(column).map((index) => layer.categories[index]);
  }

  // Where a class envelops several, the one with the largest value stands, or one with none.
  function readPeriod(sample, { imt, period, slices }) {
    const rows = slices.map(({ columns, ...about }) => {
      const values = Object.entries(columns).map(([name, column]) => [
        name,
        readLayer(sample, rtgm.edition.layers[name], column),
      ]);
      return { imt, period, ...about, values: Object.fromEntries(values) };
    });
    return rows.reduce((best, row) =>
      Number.isNaN(row.values.mce_r) || row.values.mce_r > best.values.mce_r ? row : best,
    );
  }

  function nearLimit(name, limit, consequence) {
    const symbol = rtgm.edition.code.parameters[name]?.symbol ?? "PGA on rock";
    return caution(`${symbol} is within ${rtgm.promise()} of ${limit} g, ${consequence}`);
  }

  function leaveToStudies(studies, values, notes) {
    for (const { of, from, blanks, note } of studies) {
      if (!mayReach(values[of], from)) continue;
      for (const name of blanks.filter((each) => each in values)) values[name] = Number.NaN;
      notes.push(caution(note));
      if (isNear(values[of], from)) {
        notes.push(nearLimit(of, from, "where that rule starts, so the page applies it."));
      }
    }
  }

  function findCategory(steps, values, notes) {
    const isWhole = steps.every(({ of }) => !Number.isNaN(values[of]));
    const reached = steps.filter((x) => (isWhole || x.alone) && mayReach(values[x.of], x.from));
    const category =
      reached
        .map((step) => step.category)
        .sort()
        .at(-1) ?? null;
    const deciding = reached.filter((step) => step.category === category);
    if (category && deciding.every(({ of, from }) => isNear(values[of], from))) {
      const consequence = `where category ${category} starts. The page shows the more severe one.`;
      notes.push(nearLimit(deciding[0].of, deciding[0].from, consequence));
    }
    return category;
  }

  function readDesign(sample, { columns, studies, notes: fixed }, risk, notes) {
    const { code } = rtgm.edition;
    const { design_flags: flags, ...quantities } = columns;
    const values = Object.fromEntries(
      Object.entries(quantities).map(([name, column]) => [name, sample.quantity(column)]),
    );
    leaveToStudies(studies, values, notes);
    const steps = code.categorySteps?.[risk];
    const hasCategory = steps?.every(({ of }) => of in values);
    const category = hasCategory ? findCategory(steps, values, notes) : undefined;
    if (flags) notes.push(...namesOfBits(code.flags, sample.bits(flags)).map(caution));
    notes.push(...fixed.map(remark));
    return { values, category };
  }

  function* flagNotes(spectrum) {
    for (const [flag, meaning] of Object.entries(rtgm.edition.flagMeanings)) {
      const flagged = spectrum.filter(({ values }) => values.flags.includes(flag));
      const where = flagged.length < spectrum.length ? ` (${rtgm.listPeriods(flagged)})` : "";
      if (flagged.length) yield caution(`${meaning}${where}.`);
    }
  }

  function* spectrumNotes(siteClass, spectrum) {
    const empty = spectrum.filter(({ values }) => Number.isNaN(values.mce_r));
    if (empty.length) yield caution(`The edition has no value here at ${rtgm.listPeriods(empty)}.`);
    const others = [...new Set(spectrum.map((row) => row.siteClass))].sort().join(", ");
    if (others === siteClass.name) return;
    yield remark(
      siteClass.hasCurves
        ? `The spectrum is from the curves of class ${others}.`
        : `The mapped values are those of class ${others}. Only the design parameters and ` +
            `the two-period spectra are for class ${siteClass.name}.`,
    );
  }

  async function findSample(position) {
    const sample = await rtgm.sample(position);
    if (sample) return sample;
    const outside = `This edition has no values at ${rtgm.describePosition(position)}.`;
    const swapped = { lon: position.lat, lat: position.lon };
    if (Math.abs(swapped.lat) <= 90 && (await rtgm.sample(swapped))) {
      throw new rtgm.Problem(`${outside} The latitude comes first. Did you mean this?`, swapped);
    }
    if (rtgm.edition.cells) throw new rtgm.Problem(`${outside} Choose a coloured part of the map.`);
    const { lon, lat, metres } = rtgm.nearest(rtgm.edition.sites.positions, position);
    const distance = `${(metres / 1000).toFixed(1)} km`;
    const remedy = `It has them only at its own sites, and the nearest is ${distance} away.`;
    throw new rtgm.Problem(`${outside} ${remedy}`, { lon, lat });
  }

  async function findClass(query, notes) {
    const { classes, ground, rock } = rtgm.edition;
    let name = query.siteClass;
    if (name === undefined && ground) {
      name = await rtgm.groundClass(query);
      if (!name) throw new rtgm.Problem("The ground is not mapped here. Choose a site class.");
      notes.push(remark(`Site class ${name} is the map’s. If you know the site’s own, choose it.`));
    }
    name ??= rock;
    const found = classes.find((each) => each.name === name);
    if (found) return found;
    throw new rtgm.Problem(`This edition has no values for site class ${name}. Choose another.`);
  }

  // Return the answer to { lon, lat, siteClass, risk }, or throw a `Problem`.
  rtgm.answer = async (query) => {
    const { code } = rtgm.edition;
    if (code?.categorySteps && !Object.hasOwn(code.categorySteps, query.risk)) {
      throw new rtgm.Problem(`There is no risk category ${query.risk}. Choose another.`);
    }
    const notes = rtgm.edition.caveats.map(caution);
    const sample = await findSample(query);
    const siteClass = await findClass(query, notes);
    const spectrum = siteClass.spectrum.map((each) => readPeriod(sample, each));
    if (spectrum.every(({ values }) => Number.isNaN(values.mce_r))) {
      const why = Array.from(flagNotes(spectrum), (note) => ` ${note.text}`).join("");
      throw new rtgm.Problem(`This edition has no values for this site class here.${why}`);
    }
    if (sample.abrupt) {
      notes.push(caution("The values change abruptly here, so the largest nearby are shown."));
    }
    if (await rtgm.isOutsideRegion(query)) {
      notes.push(caution("The site lies outside the region that the maps cover."));
    }
    notes.push(...flagNotes(spectrum), ...spectrumNotes(siteClass, spectrum));
    const design = siteClass.design && readDesign(sample, siteClass.design, query.risk, notes);
    return { query, siteClass, spectrum, design, shaped: shapedSpectra(design), notes };
  };

  // Stretch the code's shape of spectrum to the site's plateau and its value at 1 s.
  function shapedSpectra(design) {
    const { values = {} } = design ?? {};
    if (!(values.sds > 0 && values.sd1 > 0)) return null;
    const [along, up] = rtgm.edition.code.spectrumShape;
    const corner = values.sd1 / values.sds;
    const row = (period) => {
      const x = Math.min(period / corner, along.at(-1));
      const next = Math.max(
        along.findIndex((each) => each >= x),
        1,
      );
      const share = (x - along[next - 1]) / (along[next] - along[next - 1]);
      const height = up[next - 1] + share * (up[next] - up[next - 1]);
      return { period, mce_r: height * values.sms, design: height * values.sds };
    };
    const corners = along.slice(0, 3).map((x) => x * corner);
    const beyond = [0.5, 0.75, 1, 1.5, 2, 3, 4].filter((period) => period > 1.02 * corner);
    return { row, corners, table: [...corners, ...beyond].map(row) };
  }
}
