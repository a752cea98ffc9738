// Positions as people type them. The latitude comes first, unless letters or labels say otherwise.
{
  // A number takes the mark that follows it, and a colon before it.
  const TOKEN = /(?::\s*)?[-+]?(?:\d+\.?\d*|\.\d+)(?:\s*[°'"])?|[NSEW]|[,;/]/g;
  const ALLOWED = /^[-+\d\s.,;/:NSEW°'"()[\]]*$/;
  const LABEL = /(?<![A-Z])(?:(LAT)|LONG?|LNG)(?:ITUDE?)?(?![A-Z])\.?\s*[:=/]?/g;
  const MARKS = ["°", "'", '"']; // of degrees, minutes and seconds
  const SIDES = { north: "N", south: "S", east: "E", west: "W" };
  const isLetter = (token) => /[NSEW]/.test(token);
  const isSeparator = (token) => /[,;/]/.test(token);

  // The page's own language may have other words for the sides, such as O for west.
  function withEnglishSides(text) {
    const letters = new Map(
      Object.entries(SIDES).map(([side, letter]) => [rtgm.say(side).toUpperCase(), letter]),
    );
    return text.replace(/\p{L}+/gu, (word) => letters.get(word) ?? word);
  }

  // Return the text in plain marks, and the axes that labels such as "Lat:" name, in their order.
  function tidy(typed) {
    const labelled = typed
      .replace(/[º˚]/g, "°")
      .replace(/[′’‘´`]/g, "'")
      .replace(/[″”“]|''/g, '"')
      .normalize("NFKC")
      .replace(/[−–—]/g, "-")
      .toUpperCase();
    const labels = Array.from(labelled.matchAll(LABEL), (label) => (label[1] ? "lat" : "lon"));
    const text = withEnglishSides(labelled.replace(LABEL, " ")).replace(/^[\s,]+|[\s,;]+$/g, "");
    // Commas between digits are decimal marks if something else parts the two angles.
    const decimal = text.replace(/(\d),(\d)/g, "$1.$2");
    const isDecimal =
      !text.includes(".") &&
      /[\d°'"NSEW][\s;/,NSEW]+[-+NSEW]*\d/.test(decimal) &&
      halves(decimal)?.every(angle);
    return { text: isDecimal ? decimal : text, labels };
  }

  // Return the tokens of the two angles, or null.
  function halves(text) {
    const all = text.match(TOKEN) ?? [];
    const tokens = all.filter((token) => !isSeparator(token));
    const places = (test) => tokens.flatMap((token, at) => (test(token) ? [at] : []));
    const [letters, degrees] = [places(isLetter), places((token) => token.endsWith("°"))];
    let cut = tokens.length / 2;
    if (all.length === tokens.length + 1) cut = all.findIndex(isSeparator);
    else if (letters.length === 2) cut = letters[0] === 0 ? letters[1] : letters[0] + 1;
    else if (letters.length || all.length > tokens.length) return null;
    else if (degrees.length === 2) cut = degrees[1];
    const isWhole = Number.isInteger(cut) && cut > 0 && cut < tokens.length;
    return isWhole ? [tokens.slice(0, cut), tokens.slice(cut)] : null;
  }

  // Return { value, axis }, or null. A mark must fit its place: 30″ is never read as degrees.
  function angle(tokens) {
    const [letter, extra] = tokens.filter(isLetter);
    const marked = tokens.filter((token) => !isLetter(token));
    const numbers = marked.map((token) => token.replace(/[\s:°'"]/g, ""));
    const [whole, ...parts] = numbers.map(Number);
    const isSound =
      numbers.length >= 1 &&
      numbers.length <= 3 &&
      !extra &&
      !marked[0].startsWith(":") &&
      marked.every((token, at) => [-1, at].includes(MARKS.indexOf(token.at(-1)))) &&
      numbers.slice(0, -1).every((token) => Number.isInteger(Number(token))) &&
      numbers.slice(1).every((token) => /^[\d.]/.test(token) && Number(token) < 60);
    if (!isSound) return null;
    const hasMinus = numbers[0].startsWith("-");
    if (hasMinus && /[NE]/.test(letter ?? "")) return null;
    const size = parts.reduce((sum, part, at) => sum + part / 60 ** (at + 1), Math.abs(whole));
    const value = Number((hasMinus || /[SW]/.test(letter ?? "") ? -size : size).toFixed(6));
    return { value, axis: letter && (/[NS]/.test(letter) ? "lat" : "lon") };
  }

  rtgm.looksLikeCoordinates = (typed) => {
    const { text } = tidy(typed);
    return /\d/.test(text) && ALLOWED.test(text);
  };

  // Return { lon, lat }, or throw a `Problem`.
  rtgm.readCoordinates = (typed) => {
    const { text, labels } = tidy(typed);
    const [first, second] = (!/\.\d*\./.test(text) && halves(text)?.map(angle)) || [];
    const lonFirst = [first?.axis, labels[0]].includes("lon");
    const latFirst = [first?.axis, labels[0]].includes("lat");
    const lonSecond = [second?.axis, labels[1]].includes("lon");
    const latSecond = [second?.axis, labels[1]].includes("lat");
    const [isSwapped, isUsual] = [lonFirst || latSecond, latFirst || lonSecond];
    if (!first || !second || (isSwapped && isUsual) || ![0, 2].includes(labels.length)) {
      throw new rtgm.Problem(rtgm.say("not_a_position", { typed }));
    }
    const mustSwap = isSwapped || (!isUsual && Math.abs(first.value) > 90);
    const [lat, lon] = mustSwap ? [second, first] : [first, second];
    return rtgm.onEarth({ lon: lon.value, lat: lat.value });
  };

  rtgm.onEarth = (position) => {
    if (Math.abs(position.lat) <= 90 && Math.abs(position.lon) <= 360) return position;
    throw new rtgm.Problem(rtgm.say("not_on_earth"));
  };
}
