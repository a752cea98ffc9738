// The search box, with its list of the edition's places.
{
  const MOST_MATCHES = 8;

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
      const { found, exact } = await rtgm
        .matchingPlaces(typed)
        .catch(() => ({ found: [], exact: [] }));
      if (typed === this.input.value)
        this.show(found.slice(0, Math.max(MOST_MATCHES, exact.length)));
    }

    show(places) {
      this.places = places;
      const options = places.map((place, at) => {
        const name = rtgm.make("bdi", {}, place.fullName);
        const option = rtgm.make("li", { role: "option", id: `match-${at}` }, name);
        option.append(rtgm.make("small", {}, rtgm.describePosition(place, 2)));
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
      if (!typed) throw new rtgm.Problem(rtgm.say("nothing_typed"));
      const isPosition = rtgm.looksLikeCoordinates(typed);
      if (isPosition && !/^\d+$/.test(typed)) return this.choose(rtgm.readCoordinates(typed));
      const { exact, found } = await rtgm.matchingPlaces(typed);
      if (exact.length === 1) return this.choose(exact[0]);
      if (!found.length) throw new rtgm.Problem(rtgm.say("no_such_place", { typed }));
      this.input.focus();
      await this.suggest();
      throw new rtgm.Problem(rtgm.say(exact.length ? "several_places" : "like_places", { typed }));
    }
  };
}
