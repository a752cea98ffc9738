// The map: its view, its legend, and what the mouse, fingers and keys do to it.
{
  const { byId, make } = rtgm;
  const CLOSEST = 40000; // pixels to a degree of latitude
  const CLICK = 6; // pixels that a pointer may move, and still click
  const KEYS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
  const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

  // Degrees, with longitude squeezed as it is at the middle of the data.
  class View {
    constructor(box) {
      this.box = box;
      this.middle = { lon: (box[0] + box[2]) / 2, lat: (box[1] + box[3]) / 2 };
      this.squeeze = Math.max(Math.cos((this.middle.lat * Math.PI) / 180), 0.2);
      this.showAll();
    }

    showAll() {
      Object.assign(this, { centre: { ...this.middle }, zoom: 1 });
    }

    resize(width, height) {
      const [west, south, east, north] = this.box;
      const fit = Math.min(width / ((east - west) * this.squeeze), height / (north - south));
      Object.assign(this, { width, height, fit: Math.min(0.92 * fit, CLOSEST / 8) });
    }

    get scale() {
      return this.fit * this.zoom;
    }

    x = (lon) => this.width / 2 + (lon - this.centre.lon) * this.scale * this.squeeze;
    y = (lat) => this.height / 2 - (lat - this.centre.lat) * this.scale;
    lon = (x) => this.centre.lon + (x - this.width / 2) / (this.scale * this.squeeze);
    lat = (y) => this.centre.lat - (y - this.height / 2) / this.scale;
    onItsTurn = (lon) => rtgm.eastOf(lon, this.middle.lon - 180);

    moveTo(lon, lat) {
      const [west, south, east, north] = this.box;
      this.centre = { lon: clamp(lon, west, east), lat: clamp(lat, south, north) };
    }

    drag(right, down) {
      this.moveTo(this.lon(this.width / 2 - right), this.lat(this.height / 2 - down));
    }

    zoomAbout(factor, x = this.width / 2, y = this.height / 2) {
      const [lon, lat] = [this.lon(x), this.lat(y)];
      this.zoom = clamp(this.zoom * factor, 1, CLOSEST / this.fit);
      this.drag(x - this.x(lon), y - this.y(lat));
    }
  }

  rtgm.MapPanel = class {
    constructor(onPick, onProblem) {
      Object.assign(this, { onPick, onProblem, canvas: byId("map"), pointers: new Map() });
      this.view = new View(rtgm.edition.map.box);
      this.scene = { lines: {} };
      this.period = rtgm.edition.map.pictures[0]?.period;
      this.listen();
      new ResizeObserver(() => this.draw()).observe(byId("frame"));
      this.draw(); // a key or a click may come before the first frame
    }

    listen() {
      const { canvas, view } = this;
      const act = (change) => (event) => {
        change(event);
        this.drawSoon();
      };
      canvas.onpointerdown = (event) => {
        canvas.setPointerCapture(event.pointerId);
        this.travel = this.pointers.size ? Infinity : 0;
        this.pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
      };
      canvas.onpointermove = (event) => this.pointers.has(event.pointerId) && this.onMove(event);
      canvas.onpointercancel = (event) => this.pointers.delete(event.pointerId);
      canvas.onpointerup = (event) => {
        const isClick = this.pointers.delete(event.pointerId) && this.travel < CLICK;
        if (isClick && event.button === 0) this.pick(event.offsetX, event.offsetY);
      };
      canvas.onwheel = act((event) => {
        event.preventDefault();
        const turned = clamp(event.deltaY * (event.deltaMode ? 30 : 1), -200, 200);
        view.zoomAbout(2 ** (-turned / 250), event.offsetX, event.offsetY);
      });
      canvas.onkeydown = act((event) => this.onKey(event));
      canvas.onfocus = canvas.onblur = () => this.drawSoon();
      byId("zoom-in").onclick = act(() => {
        if (this.scene.pin) view.moveTo(view.onItsTurn(this.scene.pin.lon), this.scene.pin.lat);
        view.zoomAbout(2);
      });
      byId("zoom-out").onclick = act(() => view.zoomAbout(0.5));
      byId("zoom-all").onclick = act(() => view.showAll());
    }

    onMove({ pointerId, offsetX: x, offsetY: y }) {
      const [oldX, oldY] = this.pointers.get(pointerId);
      const [, other] = [...this.pointers].find(([id]) => id !== pointerId) ?? [];
      this.pointers.set(pointerId, [x, y]);
      this.travel += Math.hypot(x - oldX, y - oldY);
      if (other) {
        const apart = (x, y) => Math.max(Math.hypot(x - other[0], y - other[1]), 1);
        this.view.zoomAbout(apart(x, y) / apart(oldX, oldY), ...other);
      } else if (this.travel >= CLICK) this.view.drag(x - oldX, y - oldY);
      this.drawSoon();
    }

    onKey(event) {
      const { view } = this;
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (event.key in KEYS)
        view.drag(...KEYS[event.key].map((x) => x * (event.shiftKey ? 5 : 40)));
      else if ("+=".includes(event.key)) view.zoomAbout(2);
      else if (event.key === "-") view.zoomAbout(0.5);
      else if (["Enter", " "].includes(event.key)) this.pick(view.width / 2, view.height / 2);
      else return;
      event.preventDefault();
    }

    // A click is rounded to what a pixel can tell. Among scattered sites, it takes the nearest.
    pick(x, y) {
      const { view } = this;
      const digits = clamp(Math.ceil(Math.log10(view.scale)), 1, 5);
      const rounded = (degrees) => Number(degrees.toFixed(digits));
      const clicked = { lon: rounded(rtgm.eastOf(view.lon(x), -180)), lat: rounded(view.lat(y)) };
      const { squares, sites } = rtgm.edition;
      const { lon, lat } = squares ? clicked : rtgm.nearest(sites.positions, clicked);
      this.onPick({ lon, lat });
    }

    // Put the pin at a position, and bring it into view.
    mark(pin) {
      const { view } = this;
      if (pin) {
        const [x, y] = [view.x(view.onItsTurn(pin.lon)), view.y(pin.lat)];
        const isHidden = x < 0 || y < 0 || x > view.width || y > view.height;
        if (isHidden && view.zoom > 1) view.moveTo(view.onItsTurn(pin.lon), pin.lat);
      }
      this.update({ pin });
    }

    // Load all that the map needs for a site class. What failed before is tried again.
    async load(siteClass) {
      const lines = rtgm.lines().then((lines) => {
        if (lines !== this.scene.lines) this.update({ lines });
      });
      await Promise.all([lines, this.showClass(siteClass)]);
    }

    // Picture the class that is asked for, or else reference rock.
    async showClass(name) {
      const { map, rock } = rtgm.edition;
      const ofClass = (wanted) => map.pictures.filter(({ siteClass }) => siteClass === wanted);
      const pictures = ofClass(name).length ? ofClass(name) : ofClass(rock);
      const chosen = pictures.find(({ period }) => period === this.period) ?? pictures[0];
      if (!chosen) return;
      if (chosen !== this.chosen) {
        this.chosen = chosen;
        this.showPeriods(pictures, name);
      }
      const picture = await rtgm.load(chosen.file, async ({ columns, values }) => ({
        ...chosen,
        columns,
        values: (await rtgm.unpack(values))[0],
      }));
      if (chosen === this.chosen && picture !== this.scene.picture) this.update({ picture });
    }

    showPeriods(pictures, name) {
      const hadFocus = byId("periods").contains(document.activeElement);
      const buttons = [...pictures]
        .sort((one, other) => one.period - other.period)
        .map((picture) => {
          const attributes = { type: "button", "aria-pressed": picture === this.chosen };
          const button = make("button", attributes, picture.periodName);
          button.onclick = () => {
            this.period = picture.period;
            this.showClass(name).catch(this.onProblem);
          };
          return button;
        });
      rtgm.fill("periods", buttons.length > 1 && buttons);
      if (hadFocus) byId("periods").querySelector("[aria-pressed=true]").focus();
    }

    update(changes) {
      Object.assign(this.scene, changes);
      this.showLegend();
      this.drawSoon();
    }

    showLegend() {
      const { picture, lines } = this.scene;
      const keys = [
        lines.faults && make("span", { class: "fault" }, rtgm.say("fault")),
        lines.land && make("span", { id: "credit" }, rtgm.edition.map.coastCredit),
      ];
      const title = picture && rtgm.typeset(picture.title);
      const steps = picture?.colours.map((colour, at) => {
        const tick = picture.ticks.length ? picture.ticks[at - 1] : picture.labels[0];
        const step = make("li", { title: picture.labels[at] }, make("span", {}, tick));
        step.style.borderTopColor = colour;
        return step;
      });
      rtgm.fill(
        "legend",
        make("p", {}, make("b", {}, title), keys),
        steps && make("ol", {}, steps),
      );
    }

    // Draw roughly at the next frame, and finely once the map is at rest.
    drawSoon() {
      cancelAnimationFrame(this.frame);
      clearTimeout(this.timer);
      this.frame = requestAnimationFrame(() => this.draw(0.5));
      this.timer = setTimeout(() => this.draw(), 120);
    }

    draw(detail, ratio = devicePixelRatio) {
      const { canvas, view } = this;
      if (!detail) cancelAnimationFrame(this.frame);
      if (!canvas.clientWidth || !canvas.clientHeight) return;
      view.resize(canvas.clientWidth, canvas.clientHeight);
      [canvas.width, canvas.height] = [view.width, view.height].map((x) => Math.round(x * ratio));
      const pen = canvas.getContext("2d");
      pen.scale(canvas.width / view.width, canvas.height / view.height);
      this.scene.hasCross = canvas.matches(":focus-visible");
      rtgm.drawMap(pen, view, this.scene, detail ?? Math.min(ratio, 2));
      byId("credit")?.toggleAttribute("hidden", rtgm.coastIsCoarse(view));
    }
  };
}
