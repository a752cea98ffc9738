// From a query to its answer: find the class and the values, and fill the class's form with them.
{
  // The errors of the hazard and of the scenario, as shares of a square's margin.
  const EXTREMES = [-1, 1].flatMap((hazard) => [-1, 1].map((scenario) => ({ hazard, scenario })));
  const caution = (name, values) => ({ name, text: rtgm.say(name, values), caution: true });

  async function findSample(position) {
    const sample = await rtgm.sample(position);
    if (sample) return sample;
    const words = { position: rtgm.describePosition(position) };
    const swapped = { lon: position.lat, lat: position.lon };
    if (Math.abs(swapped.lat) <= 90 && (await rtgm.sample(swapped))) {
      throw new rtgm.Problem(rtgm.say("outside_swapped", words), swapped);
    }
    if (rtgm.edition.squares) throw new rtgm.Problem(rtgm.say("outside", words));
    const { lon, lat, metres } = rtgm.nearest(rtgm.edition.sites.positions, position);
    const distance = rtgm.describeDistance(metres);
    throw new rtgm.Problem(rtgm.say("outside_sites", { ...words, distance }), { lon, lat });
  }

  // As in `rtgm table`, a place's own class is the one that is stated, or else that of its Vs30.
  const listedClass = (place) => place?.siteClass || rtgm.classOfVs30(place?.vs30);

  function statedClass(vs30) {
    const name = rtgm.classOfVs30(vs30);
    if (name !== undefined) return name;
    if (!rtgm.edition.vs30) throw new rtgm.Problem(rtgm.say("no_vs30_classes"));
    const [least, most] = rtgm.edition.vs30.range.map((speed) => rtgm.number(speed));
    throw new rtgm.Problem(rtgm.say("not_a_vs30", { least, most }));
  }

  // Take the reader's ground; else the listed place's own; else the map's; else the usual class.
  async function findGround(query) {
    const { ground, usualClass } = rtgm.edition;
    const { siteClass, vs30, place } = query;
    if (siteClass) return { name: siteClass, ground: "stated" };
    if (vs30 !== undefined) return { name: statedClass(vs30), ground: "vs30", vs30 };
    if (place?.siteClass) return { name: place.siteClass, ground: "place" };
    if (listedClass(place)) return { name: listedClass(place), ground: "place", vs30: place.vs30 };
    if (place?.vs30) throw new rtgm.Problem(rtgm.say("place_has_no_class"));
    const name = ground ? await rtgm.groundClass(query) : usualClass;
    if (typeof name === "string") return { name, ground: ground ? "map" : "assumed" };
    throw new rtgm.Problem(rtgm.say(ground ? "ground_unmapped" : "choose_class"));
  }

  // Return the values, with whatever the square's error could change given both ways: every
  // category that they may be in, every flag, and a blank where the code may ask for a study.
  function withinMargin(evaluate, margin, cautions) {
    const values = evaluate({ hazard: 1, scenario: 1 });
    const extremes = EXTREMES.map(({ hazard, scenario }) =>
      evaluate({ hazard: 1 + hazard * margin, scenario: 1 + scenario * margin }),
    );
    const doubts = new Set();
    for (const [key, value] of Object.entries(values)) {
      const possible = [...new Set([value, ...extremes.map((extreme) => extreme[key])])];
      if (possible.length === 1) continue;
      if (possible.includes(null) && !key.includes("/")) {
        values[key] = null;
        doubts.add("near_study");
      } else if (key.endsWith("flags")) values[key] = possible.reduce((all, bits) => all | bits);
      else if (key.endsWith("/governed_by")) values[key] = possible;
      else if (key === "category") {
        values[key] = rtgm.either(rtgm.edition.categories.filter((to) => possible.includes(to)));
        doubts.add("near_category");
      }
    }
    cautions.push(...Array.from(doubts, (name) => caution(name)));
    return values;
  }

  function today() {
    const now = new Date();
    return new Date(now - now.getTimezoneOffset() * 60000).toISOString().slice(0, 10);
  }

  // Return an answer with its form filled in, for a project and for today.
  rtgm.describe = (answer, project) => {
    const date = rtgm.describeDate(today());
    const values = { ...answer.values, project: project || null, date };
    return { ...answer, values, description: rtgm.fillForm(answer.form, values) };
  };

  // Return the answer to { lon, lat, place, siteClass, vs30, risk }, or throw a `Problem`.
  // Its `description` is that of `rtgm site`, and its `cautions` are about the page's own limits.
  rtgm.answer = async (query) => {
    const { classes, importance, usualRisk } = rtgm.edition;
    const factors = new Map(importance);
    const risk = (factors.size && query.risk) || usualRisk;
    if (factors.size && !factors.has(risk)) {
      throw new rtgm.Problem(rtgm.say("no_such_risk", { name: risk }));
    }
    const sample = await findSample(query);
    const { name, ...ground } = await findGround(query);
    const offered = classes.find((choice) => choice.name === name);
    if (!offered) throw new rtgm.Problem(rtgm.say("no_such_class", { name }));
    const [{ form, englishForm, rules }, longPeriod, isOutside] = await Promise.all([
      rtgm.load(offered.file),
      rtgm.longPeriod(query),
      rtgm.isOutsideRegion(query),
    ]);
    const { periods } = rules;
    const answerIn = (worded) => {
      const cautions = sample.abrupt ? [caution("abrupt")] : [];
      const listed = listedClass(query.place);
      if (listed && listed !== name) cautions.push(caution("other_ground", { name: listed }));
      const evaluate = (errors) => rtgm.applyRules(rules, sample, risk, errors);
      const lon = query.lon - 360 * Math.trunc(query.lon / 180.000001);
      const values = {
        ...withinMargin(evaluate, sample.margin, cautions),
        ...ground,
        lon,
        lat: query.lat,
        abs_lon: Math.abs(lon),
        abs_lat: Math.abs(query.lat),
        risk_category: risk || null,
        importance_factor: factors.get(risk) ?? null,
        tl: longPeriod,
        outside_region: Number(isOutside),
      };
      return rtgm.describe({ query, siteClass: name, periods, form: worded, values, cautions });
    };
    const answer = { ...answerIn(form), forFile: () => answerIn(englishForm ?? form) };
    if (periods.length && periods.every(({ imt }) => answer.values[`${imt}/mce_r`] === null)) {
      const reasons = answer.description.notes
        .filter((note) => note.caution)
        .map(({ text }) => text);
      throw new rtgm.Problem([rtgm.say("no_values"), ...reasons].join(" "));
    }
    return answer;
  };
}
