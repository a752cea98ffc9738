// From the ingredients at a position to the values that a form shows. rules.py gives the rules as
// data, and this is the twin of core/design_value.py and codes/design.py. NaN is a blank.
{
  const ROUNDING = 1e-6; // relative, so that 2/3 × 0.3 counts as 0.2
  const reaches = (motion, edge) => motion >= edge * (1 - ROUNDING);
  const governor = (name) => rtgm.edition.governedBy.indexOf(name);

  // Interpolate a slice's ingredients. `errors` are factors on the hazard and on the scenario.
  function readIngredients(columns, sample, errors) {
    const read = ([name, column]) => {
      if (name === "flags") return sample.bits(column);
      if (name === "governing_source") {
        const ids = sample.categories(column).map((index) => rtgm.edition.sources[index]);
        return ids.length ? rtgm.either(ids) : null;
      }
      return sample.quantity(column) * (name === "deterministic" ? errors.scenario : errors.hazard);
    };
    return Object.fromEntries(Object.entries(columns).map((entry) => [entry[0], read(entry)]));
  }

  // mce_r = max(min(d · probabilistic, max(d · deterministic, lower limit)), minimum)
  function deriveLayers(ingredients, { directivity, lower_limit, minimum, ...rule }) {
    const layers = { ...ingredients, directivity, lower_limit, minimum };
    const { uhgm, rtgm: targeted, deterministic } = layers;
    const bits = rtgm.edition.flagBits;
    const hasRatio = targeted > 0 && uhgm > 0 && !(layers.flags & bits.low_hazard);
    if (rule.risk_targeted) layers.c_r = hasRatio ? targeted / uhgm : Number.NaN;
    const objectives = rule.objectives.map((name) => layers[`rtgm_${name}`]);
    if (objectives.length) layers.rtgm_all = Math.max(targeted, ...objectives);
    const uncapped = directivity * (rule.risk_targeted ? (layers.rtgm_all ?? targeted) : uhgm);
    let [value, governs] = [uncapped, "probabilistic"];
    if (deterministic !== undefined) {
      const scenario = directivity * deterministic;
      value = Math.min(uncapped, Math.max(scenario, lower_limit ?? 0));
      if (value < uncapped) governs = value === scenario ? "deterministic" : "lower_limit";
    } else if (lower_limit !== null && uncapped > lower_limit) layers.flags |= bits.uncapped;
    if (value < minimum) [value, governs] = [minimum, "minimum"];
    const governed_by = Number.isNaN(value) ? null : governor(governs);
    return { ...layers, mce_r: value, ...(deterministic !== undefined && { governed_by }) };
  }

  // Where a class envelops several, the slice with the largest value stands, or one with none.
  const envelope = (slices) =>
    slices.reduce((best, layers) =>
      !Number.isNaN(best.mce_r) && !(layers.mce_r <= best.mce_r) ? layers : best,
    );

  // Linear between the columns, constant beyond them, and blank where the code asks for a study.
  function siteFactor({ levels, row, studyFrom }, motion) {
    if (!row || Number.isNaN(motion) || reaches(motion, studyFrom ?? Infinity)) return Number.NaN;
    const next = levels.findIndex((level) => level > motion);
    if (next <= 0) return row.at(next);
    const share = (motion - levels[next - 1]) / (levels[next] - levels[next - 1]);
    return row[next - 1] + share * (row[next] - row[next - 1]);
  }

  // The design parameters of one class, and their `design_flags`.
  function designValues(quantities, slices) {
    const { flagBits, designBits, inherited } = rtgm.edition;
    const values = { design_flags: 0 };
    const flag = (isSo, bit) => {
      if (isSo) values.design_flags |= bit;
    };
    // A term is a slice's `mce_r`; or with a limit of its own, its uniform hazard under the cap.
    const termValue = ({ slice, weight, limit }) => {
      const { mce_r, uhgm, deterministic, flags } = slices[slice];
      for (const [name, bit] of Object.entries(flagBits)) flag(flags & bit, inherited[name]);
      if (limit === null) return weight * mce_r;
      flag(deterministic === undefined && uhgm > limit, designBits.uncapped);
      return Math.min(uhgm, Math.max(deterministic ?? Infinity, limit));
    };
    const largest = (terms) => {
      const value = Math.max(...terms.map(termValue));
      flag(Number.isNaN(value), designBits.no_ground_motion);
      return value;
    };
    for (const { name, onRock, onSite, design } of quantities) {
      if (onRock) values[name] = largest([onRock]);
      if (onSite?.table) {
        const factor = siteFactor(onSite.table, values[name]);
        flag(Number.isNaN(factor) && !Number.isNaN(values[name]), onSite.table.flag);
        values[onSite.table.name] = factor;
        values[onSite.name] = factor * values[name];
      } else if (onSite) values[onSite.name] = largest(onSite.terms);
      if (design) values[design.name] = design.factor * values[onSite.name];
    }
    return values;
  }

  // The most severe step that is reached stands. With a parameter blank, only some steps count.
  function category(steps, values) {
    const isComplete = steps.every(([name]) => !Number.isNaN(values[name]));
    const reached = steps.flatMap(([name, edge, index, standsAlone]) =>
      reaches(values[name], edge) && (isComplete || standsAlone) ? [index] : [],
    );
    return rtgm.edition.categories[Math.max(...reached)] ?? null;
  }

  function cornerPeriods({ anchors, plateauStart }, values) {
    const [short, oneSecond] = anchors.map((name) => values[name]);
    const ts = short > 0 && oneSecond > 0 ? oneSecond / short : null;
    return { ts, t0: ts && plateauStart * ts };
  }

  // Return a class's values by the keys that its form uses, with null for a blank.
  rtgm.applyRules = (rules, sample, risk, errors) => {
    const slices = rules.slices.map(({ site_class, columns, ...rule }) => ({
      site_class,
      ...deriveLayers(readIngredients(columns, sample, errors), rule),
    }));
    const values = designValues(rules.quantities, slices);
    if (!rules.hasFlags) values.design_flags = null;
    if (rules.categorySteps) values.category = category(rules.categorySteps[risk], values);
    if (rules.corners) Object.assign(values, cornerPeriods(rules.corners, values));
    for (const { imt, slices: numbers } of rules.periods) {
      const layers = envelope(numbers.map((number) => slices[number]));
      for (const [name, value] of Object.entries(layers)) values[`${imt}/${name}`] = value;
    }
    for (const key of Object.keys(values)) if (Number.isNaN(values[key])) values[key] = null;
    return values;
  };
}
