// The page as a whole. Its address holds the query: everything else follows from that.
{
  const { byId, edition, fill, make, say } = rtgm;
  const PAPER = { width: 700, height: 950 }; // pixels that fit on both A4 and Letter
  const ZOOMS = [1, 0.95, 0.9, 0.85, 0.8];
  const FIGURE_HEIGHTS = [170, 300];
  let map;
  let shown; // the answer on the page
  let echoed; // the position of the address, as the page wrote it in the search box
  let latest = 0; // counts the queries, so that a slow answer cannot replace a later one

  function showEdition() {
    byId("logo").hidden = !edition.logo;
    if (edition.logo) byId("logo").src = edition.logo;
    byId("notice").hidden = !edition.comment;
    fill("notice", edition.comment);
    fill("imprint", edition.imprint);
    rtgm.showFacts("about", edition.facts);
  }

  function showChoices() {
    const option = (value, words) => make("option", { value }, words);
    const classes = edition.classes.map(({ name, label }) => option(name, label));
    fill("class", option("", say("not_stated")), classes);
    fill(
      "risk",
      edition.importance.map(([name]) => option(name, name)),
    );
    fill("class-label", edition.labels.site_class);
    fill("risk-label", edition.labels.risk_category);
    byId("class-field").hidden = !edition.classes[0].name;
    byId("welcome-class").hidden = edition.classes.length < 2;
    byId("vs30-field").hidden = !edition.vs30;
    byId("risk-field").hidden = !edition.importance.length;
    const places = rtgm.firstPlaces();
    if (!places.length) fill("where-label", say("where_without_places"));
    const [west, south, east, north] = edition.map.box;
    const middle = rtgm.describePosition({ lon: (west + east) / 2, lat: (south + north) / 2 }, 2);
    const example = rtgm.either([...places.slice(0, 1).map(({ name }) => name), middle]);
    byId("where").placeholder = say("such_as", { example });
    fill(
      "examples",
      places.slice(0, 8).map((place) => offer(place, place.fullName)),
    );
  }

  function offer(position, words) {
    const button = make("button", { type: "button" }, words);
    button.onclick = () => goTo(position);
    return button;
  }

  const address = () => new URLSearchParams(location.hash.slice(1));

  // Change the address, and then the page. Without a position, the present one stays.
  function goTo(position) {
    const query = address();
    const put = (name, value) => (value ? query.set(name, value) : query.delete(name));
    if (position) {
      query.set("lat", position.lat);
      query.set("lon", position.lon);
      put("place", position.name);
    }
    put("class", byId("class").value);
    put("vs30", byId("vs30").value.trim());
    put("risk", byId("risk").value);
    if (`#${query}` === location.hash) follow();
    else location.hash = query;
  }

  // A name counts only if the edition has that place there: a link cannot label a site as it likes.
  async function listedPlace({ lon, lat }, name) {
    const isIt = (place) => place.name === name && place.lon === lon && place.lat === lat;
    if (name) return rtgm.firstPlaces().find(isIt) ?? (await rtgm.allPlaces()).find(isIt);
  }

  // No Vs30 has three decimals, so 1,080 and 1.080 have one reading, as have 362,5 and 362.5.
  function readVs30(typed) {
    const digits = typed.replace(/\s|m\/s$/g, "").replace(/^(\d)[.,](\d{3})$/, "$1$2");
    return /^\d+([.,]\d{0,2})?$/.test(digits) ? Number(digits.replace(",", ".")) : Number.NaN;
  }

  async function readAddress() {
    const query = address();
    const [siteClass, risk] = ["class", "risk"].map((name) => query.get(name) || undefined);
    const speed = siteClass ? "" : (query.get("vs30") ?? "");
    byId("class").value = siteClass ?? "";
    byId("vs30").value = speed;
    byId("risk").value = risk ?? edition.usualRisk;
    if (!query.has("lat") && !query.has("lon")) return null;
    const [lon, lat] = ["lon", "lat"].map((name) => Number(query.get(name) || Number.NaN));
    const position = rtgm.onEarth({ lon, lat });
    const place = await listedPlace(position, query.get("place"));
    const vs30 = speed ? readVs30(speed) : undefined;
    return { ...position, place, siteClass, vs30, risk };
  }

  const withProject = (answer) => rtgm.describe(answer, byId("project").value.trim());

  function show(answer) {
    shown = answer;
    byId("answer").hidden = !answer;
    byId("welcome").hidden = Boolean(answer);
    const found = answer?.siteClass && !answer.query.siteClass;
    byId("class").options[0].text = found
      ? say("found_class", { name: answer.siteClass })
      : say("not_stated");
    fill("share", say("share"));
    if (answer) rtgm.showAnswer(answer);
    document.title = answer ? `${byId("site").textContent} · ${edition.title}` : edition.title;
  }

  // On a phone the query fills the screen, so the answer and its first caution are brought up.
  function bringIntoSight() {
    const last = byId("cautions").querySelector(".caution") ?? byId("cards");
    const [{ top }, { bottom }] = [byId("cards"), last].map((part) => part.getBoundingClientRect());
    if (top < 0 || bottom > innerHeight) byId("heading").scrollIntoView();
  }

  // An earlier answer is taken away, so that it cannot be read as the answer to this query.
  function showProblem(error) {
    const isForReader = error instanceof rtgm.Problem;
    const message = isForReader ? error.message : say("unreadable", { error });
    show(null);
    fill("problem", message, error.offer && offer(error.offer, rtgm.describePosition(error.offer)));
    byId("problem").scrollIntoView({ block: "nearest" });
  }

  // Why a query has no answer matters more, so that stays.
  function showMapProblem(error) {
    if (!byId("problem").textContent)
      fill("problem", say("map_incomplete", { reason: error.message }));
  }

  async function follow() {
    const turn = ++latest;
    const typed = byId("where").value;
    let query;
    byId("answer").setAttribute("aria-busy", true);
    try {
      query = await readAddress();
      const answer = query && (await rtgm.answer(query));
      if (turn !== latest) return;
      fill("problem");
      show(answer && withProject(answer));
      if (answer) bringIntoSight();
    } catch (error) {
      if (turn !== latest) return;
      showProblem(error);
    }
    // On a slow line, the reader may have begun to type the next position.
    if (byId("where").value === typed) {
      echoed = query ? (query.place?.fullName ?? rtgm.describePosition(query)) : "";
      byId("where").value = echoed;
    }
    map.mark(query);
    await map.load(shown?.siteClass ?? byId("class").value).catch(showMapProblem);
    if (turn === latest) byId("answer").setAttribute("aria-busy", false);
  }

  async function copyLink() {
    try {
      await navigator.clipboard.writeText(location.href);
      fill("share", say("copied"));
    } catch {
      prompt(say("copy_this"), location.href);
    }
  }

  // Shrink the page until it fits one sheet, and give the figures any room that is left. An answer
  // that would then be too small to read takes two sheets.
  function layOutForPaper() {
    const { body, documentElement } = document;
    const [least, most] = FIGURE_HEIGHTS;
    const spareHeight = (zoom, figureHeight) => {
      documentElement.classList.toggle("crowded", zoom < 1);
      body.style.zoom = zoom;
      body.style.setProperty("--paper-width", `${PAPER.width / zoom}px`);
      body.style.setProperty("--figure-height", `${figureHeight}px`);
      if (shown) rtgm.fitAnswer(shown, figureHeight);
      return PAPER.height / zoom - body.offsetHeight;
    };
    documentElement.classList.add("paper");
    if (shown) show(withProject(shown)); // with the day's date
    const zoom = ZOOMS.find((tried) => spareHeight(tried, least) >= 0) ?? 1;
    spareHeight(zoom, Math.min(least + Math.max(spareHeight(zoom, least), 0) / 2, most));
    map.draw(undefined, 2); // with more pixels, Chromium prints a wide map short of its frame
  }

  function layOutForScreen() {
    document.documentElement.classList.remove("paper", "crowded");
    document.body.style.zoom = "";
    if (shown) rtgm.fitAnswer(shown);
    map.draw();
  }

  function start() {
    showEdition();
    showChoices();
    map = new rtgm.MapPanel(goTo, showMapProblem);
    const search = new rtgm.SearchBox(goTo);
    // What is typed, but not yet looked up, is the position that the reader means.
    const submit = () => {
      const { value } = byId("where");
      if (value && value === echoed) goTo();
      else search.submit().catch(showProblem);
    };
    byId("query").onsubmit = (event) => {
      event.preventDefault();
      submit();
    };
    // A class and a Vs30 say the same thing, so the later one clears the other.
    const choose = () => (byId("where").value ? submit() : goTo());
    byId("class").onchange = () => {
      byId("vs30").value = "";
      choose();
    };
    byId("vs30").oninput = () => {
      byId("class").value = "";
    };
    byId("vs30").onchange = byId("risk").onchange = choose;
    byId("project").oninput = () => show(withProject(shown));
    byId("print").onclick = () => print();
    byId("save-values").onclick = () => rtgm.save("site", shown, rtgm.valuesFile(shown));
    byId("save-spectrum").onclick = () =>
      rtgm.save("spectrum_in_g", shown, rtgm.spectrumFile(shown));
    byId("share").onclick = copyLink;
    addEventListener("hashchange", follow);
    addEventListener("resize", () => shown && !document.body.style.zoom && rtgm.fitAnswer(shown));
    addEventListener("beforeprint", layOutForPaper);
    addEventListener("afterprint", layOutForScreen);
    follow();
  }

  if (edition) start();
  else byId("no-edition").hidden = false;
}
