// The page as a whole. Its address holds the query: everything else follows from that.
{
  const { byId, edition, fill, make } = rtgm;
  const USUAL_RISK = "II";
  const PAPER_HEIGHT = 960; // pixels that fit on both A4 and Letter
  const FIGURE_HEIGHTS = [190, 380];
  let map;
  let shown; // the answer on the page
  let latest = 0; // counts the queries, so that a slow answer cannot replace a later one

  function showEdition() {
    byId("logo").hidden = !edition.logo;
    if (edition.logo) byId("logo").src = edition.logo;
    byId("notice").hidden = !edition.comment;
    fill("notice", edition.comment);
    fill("imprint", edition.imprint);
    fill("summary", rtgm.typeset(edition.summary));
    fill(
      "accuracy",
      `This page interpolates stored values, which keeps it within ${rtgm.promise()} of the ` +
        "edition’s own calculation. Flags are those of the site and its close surroundings. " +
        "Positions are in WGS 84.",
    );
    const facts = [...edition.facts, ["SHA-256 of rtgm.nc", edition.checksum]];
    fill(
      "about",
      facts.map(([name, text]) => make("div", {}, make("dt", {}, name), make("dd", {}, text))),
    );
  }

  function showChoices() {
    const classes = edition.classes.map(({ name, vs30 }) =>
      make("option", { value: name }, vs30 ? `${name} (${vs30} m/s)` : name),
    );
    fill("class", edition.ground && make("option", { value: "" }, "From the map"), classes);
    fill(
      "risk",
      Object.keys(edition.code?.categorySteps ?? {}).map((x) => make("option", {}, x)),
    );
    byId("class-field").hidden = !edition.classes[0].name;
    byId("welcome-class").hidden = edition.classes.length < 2;
    byId("risk-field").hidden = !edition.code?.categorySteps;
    const places = rtgm.firstPlaces();
    if (!places.length) fill("where-label", "Latitude and longitude");
    const [west, south, east, north] = edition.map.box;
    const middle = [(south + north) / 2, rtgm.eastOf((west + east) / 2, -180)];
    const examples = [places[0]?.name, middle.map((x) => x.toFixed(2)).join(", ")];
    byId("where").placeholder = `Such as ${examples.filter(Boolean).join(" or ")}`;
    fill(
      "examples",
      places.slice(0, 8).map((place) => offer(place, place.name)),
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
    put("risk", byId("risk").value);
    if (`#${query}` === location.hash) follow();
    else location.hash = query;
  }

  // A name counts only if the edition has that place there: a link cannot label a site as it likes.
  async function placeName({ lon, lat }, name) {
    const isIt = (place) => place.name === name && place.lon === lon && place.lat === lat;
    const isListed = name && (rtgm.firstPlaces().some(isIt) || (await rtgm.allPlaces()).some(isIt));
    return isListed ? name : undefined;
  }

  async function readAddress() {
    const query = address();
    const choices = {
      siteClass: query.get("class") || undefined,
      risk: query.get("risk") || USUAL_RISK,
    };
    byId("class").value = choices.siteClass ?? (edition.ground ? "" : edition.rock);
    byId("risk").value = choices.risk;
    if (!query.has("lat") && !query.has("lon")) return null;
    const [lon, lat] = ["lon", "lat"].map((name) => Number(query.get(name) || Number.NaN));
    const position = rtgm.onEarth({ lon, lat });
    return { ...position, ...choices, name: await placeName(position, query.get("place")) };
  }

  function show(answer) {
    shown = answer;
    byId("answer").hidden = !answer;
    byId("welcome").hidden = Boolean(answer);
    fill("share", "Copy link");
    if (answer) rtgm.showAnswer(answer);
    // On a phone the answer lies below the map, where a reader might not notice it.
    if (answer && latest > 1) byId("cards").scrollIntoView({ block: "nearest" });
    document.title = answer ? `${byId("site").textContent} · ${edition.title}` : edition.title;
  }

  // An earlier answer is taken away, so that it cannot be read as the answer to this query.
  function showProblem(error) {
    const isForReader = error instanceof rtgm.Problem;
    const message = isForReader ? error.message : `The page’s data could not be read (${error}).`;
    show(null);
    fill("problem", message, error.offer && offer(error.offer, rtgm.describePosition(error.offer)));
    byId("problem").scrollIntoView({ block: "nearest" });
  }

  // Why a query has no answer matters more, so that stays.
  function showMapProblem(error) {
    if (!byId("problem").textContent) fill("problem", `The map is incomplete. ${error.message}`);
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
      show(answer);
    } catch (error) {
      if (turn !== latest) return;
      showProblem(error);
    }
    // On a slow line, the reader may have begun to type the next position.
    if (byId("where").value === typed) {
      byId("where").value = query ? (query.name ?? rtgm.describePosition(query)) : "";
    }
    map.mark(query);
    await map.load(shown?.siteClass.name ?? byId("class").value).catch(showMapProblem);
    if (turn === latest) byId("answer").setAttribute("aria-busy", false);
  }

  async function copyLink() {
    try {
      await navigator.clipboard.writeText(location.href);
      fill("share", "Copied");
    } catch {
      prompt("Copy this address:", location.href);
    }
  }

  // The figures take the room that the tables leave. If there is none, the whole page is shrunk.
  function layOutForPaper() {
    const { body, documentElement } = document;
    const setFigures = (height) => {
      body.style.setProperty("--figure-height", `${height}px`);
      if (shown) rtgm.showPlot(shown, height);
    };
    documentElement.classList.add("paper");
    body.style.zoom = "";
    const [least, most] = FIGURE_HEIGHTS;
    setFigures(least);
    setFigures(Math.min(least + Math.max(PAPER_HEIGHT - body.offsetHeight, 0), most));
    map.draw(undefined, 2); // with more pixels, Chromium prints a wide map short of its frame
    body.style.zoom = Math.min(1, PAPER_HEIGHT / body.offsetHeight);
  }

  function layOutForScreen() {
    document.documentElement.classList.remove("paper");
    document.body.style.zoom = "";
    if (shown) rtgm.showPlot(shown);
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
      if (value && value === shown?.query.name) goTo();
      else search.submit().catch(showProblem);
    };
    byId("query").onsubmit = (event) => {
      event.preventDefault();
      submit();
    };
    byId("class").onchange = byId("risk").onchange = () =>
      byId("where").value ? submit() : goTo();
    byId("print").onclick = () => print();
    byId("csv").onclick = () => rtgm.saveCsv(shown);
    byId("share").onclick = copyLink;
    addEventListener("hashchange", follow);
    addEventListener("resize", () => shown && !document.body.style.zoom && rtgm.showPlot(shown));
    addEventListener("beforeprint", layOutForPaper);
    addEventListener("afterprint", layOutForScreen);
    follow();
  }

  if (edition) start();
  else fill("problem", "The file data/edition.js is missing. Copy or unpack the whole folder.");
}
