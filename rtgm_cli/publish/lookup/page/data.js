// Loading and unpacking the files in data/. tiles/packing.py describes them.
// These are plain scripts, because a browser loads no module from a disk. Each adds to `rtgm`.
globalThis.rtgm = {};

{
  const arrivals = new Map();
  const loading = new Map();

  // A failure whose message is meant for the reader. `offer` is a position to try in its place.
  rtgm.Problem = class extends Error {
    constructor(message, offer) {
      super(message);
      this.offer = offer;
    }
  };

  rtgm.arrived = (name, content) => {
    if (name === "edition") rtgm.edition = content;
    else arrivals.set(name, content);
  };

  const runScript = (name) =>
    new Promise((resolve) => {
      const script = document.createElement("script");
      script.src = `data/${name}.js?${rtgm.edition.stamps[name]}`;
      script.onload = script.onerror = () => resolve(script.remove());
      document.head.append(script);
    });

  async function read(name, prepare) {
    await runScript(name);
    const content = arrivals.get(name);
    arrivals.delete(name);
    const file = `data/${name}.js`;
    if (!content) throw new rtgm.Problem(rtgm.say("missing_file", { file }));
    if (content.stamp !== rtgm.edition.stamps[name]) {
      throw new rtgm.Problem(rtgm.say("stale_file", { file }));
    }
    return prepare(content);
  }

  // Return a file's content, as `prepare` leaves it. It is read once, unless that fails.
  rtgm.load = (name, prepare = (content) => content) => {
    if (!loading.has(name)) {
      loading.set(name, read(name, prepare));
      loading.get(name).catch(() => loading.delete(name));
    }
    return loading.get(name);
  };

  async function inflate(base64) {
    if (!globalThis.DecompressionStream) throw new rtgm.Problem(rtgm.say("old_browser"));
    const text = atob(base64);
    const bytes = new Uint8Array(text.length).map((_, at) => text.charCodeAt(at));
    const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
    return new Uint8Array(await new Response(stream).arrayBuffer());
  }

  // Return the columns of a packed table, with NaN for no data.
  rtgm.unpack = async ({ rows, widths, steps, smallest, bytes: packed }) => {
    const bytes = await inflate(packed);
    let start = 0;
    return widths.map((width, column) => {
      const values = new Float64Array(rows);
      const step = steps[column];
      for (let row = 0, code = 0; row < rows; row++) {
        let folded = 0;
        for (let byte = 0; byte < width; byte++) {
          folded |= bytes[start + byte * rows + row] << (8 * byte);
        }
        code += (folded >>> 1) ^ -(folded & 1);
        if (code === 0) values[row] = Number.NaN;
        else values[row] = step && code > 1 ? smallest * Math.exp((code - 2) * step) : code - 1;
      }
      start += width * rows;
      return values;
    });
  };
}
