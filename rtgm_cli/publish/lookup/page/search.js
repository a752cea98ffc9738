// The search box, with its list of the edition's places.
{
  const MOST_MATCHES = 8;
  const folded = (text) =>
    text
      .normalize("NFKD")
      .replace(/\p{Diacritic}/gu, "")
      .toLowerCase()
      .replace(/[\s\-'’.,]+/g, " ")
      .trim();
  const asPlace = ([name, lon, lat]) => ({ name, lon, lat, key: folded(name) });

  let first;
  rtgm.firstPlaces = () => {
    first ??= rtgm.edition.places.map(asPlace);
    return first;
  };

  rtgm.allPlaces = async () => {
    const { morePlaces } = rtgm.edition;
    const join = ({ places }) => rtgm.firstPlaces().concat(places.map(asPlace));
    return morePlaces ? rtgm.load(morePlaces, join) : rtgm.firstPlaces();
  };

  // Return the places whose names hold a text: whole names first, then those that start with it.
  async function matching(typed) {
    const text = folded(typed);
    const found = text ? (await rtgm.allPlaces()).filter(({ key }) => key.includes(text)) : [];
    const rank = ({ key }) => (key !== text) + !key.startsWith(text);
    const exact = found.filter(({ key }) => key === text);
    return { exact, found: found.sort((one, other) => rank(one) - rank(other)) };
  }

  rtgm.SearchBox = class {
    constructor(onChoose) {
      this.input = rtgm.byId("where");
      this.list = rtgm.byId("matches");
      this.onChoose = onChoose;
      this.show([]);
      this.input.addEventListener("input", () => this.suggest());
      this.input.addEventListener("keydown", (event) => this.onKey(event));
      this.input.addEventListener("blur", () => this.show([]));
      this.list.addEventListener("mousedown", (event) => event.preventDefault()); // keep the focus
    }

    async suggest() {
      const typed = this.input.value;
      const { found, exact } = await matching(typed).catch(() => ({ found: [], exact: [] }));
      if (typed === this.input.value)
        this.show(found.slice(0, Math.max(MOST_MATCHES, exact.length)));
    }

    show(places) {
      this.places = places;
      const options = places.map((place, at) => {
        const name = rtgm.make("bdi", {}, place.name);
        const where = `${rtgm.describeLatitude(place.lat, 2)}, ${rtgm.describeLongitude(place.lon, 2)}`;
        const option = rtgm.make("li", { role: "option", id: `match-${at}` }, name);
        option.append(rtgm.make("small", {}, where));
        option.addEventListener("click", () => this.choose(place));
        return option;
      });
      this.list.replaceChildren(...options);
      this.list.hidden = !places.length;
      this.input.setAttribute("aria-expanded", places.length > 0);
      this.highlight(-1);
    }

    highlight(active) {
      this.active = active;
      [...this.list.children].forEach((option, at) => {
        option.setAttribute("aria-selected", at === active);
      });
      this.list.children[active]?.scrollIntoView({ block: "nearest" });
      this.input.setAttribute("aria-activedescendant", active < 0 ? "" : `match-${active}`);
    }

    onKey(event) {
      const count = this.places.length;
      if (!count) return;
      if (event.key === "ArrowDown") this.highlight((this.active + 1) % count);
      else if (event.key === "ArrowUp") this.highlight((this.active < 1 ? count : this.active) - 1);
      else if (event.key === "Escape") this.show([]);
      else if (event.key === "Enter" && this.active >= 0) this.choose(this.places[this.active]);
      else return;
      event.preventDefault();
    }

    choose(place) {
      this.show([]);
      this.onChoose(place);
    }

    // Act on what is typed. It never guesses between places: two towns may share a name.
    async submit() {
      const typed = this.input.value.trim();
      if (!typed) throw new rtgm.Problem("Type a position, or click the map.");
      const isPosition = rtgm.looksLikeCoordinates(typed);
      if (isPosition && !/^\d+$/.test(typed)) return this.choose(rtgm.readCoordinates(typed));
      const { exact, found } = await matching(typed);
      const likely = exact.length ? exact : found;
      if (likely.length === 1) return this.choose(likely[0]);
      if (likely.length) {
        this.input.focus();
        await this.suggest();
        throw new rtgm.Problem(
          `${likely.length} places match “${typed}”. Choose one from the list.`,
        );
      }
      throw new rtgm.Problem(
        `This edition lists no place called “${typed}”. Type a latitude and a longitude, ` +
          "or click the map.",
      );
    }
  };
}
