// Positions as people type them. The latitude comes first, unless letters say otherwise.
{
  const TOKEN = /[-+]?(?:\d+\.?\d*|\.\d+)|[NSEW]|[,;/]/g;
  const ALLOWED = /^[-+\d\s.,;/:NSEW°'"()[\]]*$/;
  const isLetter = (token) => /[NSEW]/.test(token);
  const isSeparator = (token) => /[,;/]/.test(token);

  function tidy(typed) {
    const text = typed
      .replace(/[º˚]/g, "°")
      .replace(/[′’‘´`″”“]/g, "'")
      .normalize("NFKC")
      .replace(/[−–—]/g, "-")
      .toUpperCase()
      .trim();
    // Commas between digits are decimal marks if something else parts the two angles.
    const decimal = text.replace(/(\d),(\d)/g, "$1.$2");
    return !text.includes(".") &&
      /[\d°'"NSEW][\s;/,NSEW]+[-+NSEW]*\d/.test(decimal) &&
      halves(decimal)
      ? decimal
      : text;
  }

  // Return the tokens of the two angles, or null.
  function halves(text) {
    const all = text.match(TOKEN) ?? [];
    const tokens = all.filter((token) => !isSeparator(token));
    const letters = tokens.flatMap((token, at) => (isLetter(token) ? [at] : []));
    let cut = tokens.length / 2;
    if (all.length === tokens.length + 1) cut = all.findIndex(isSeparator);
    else if (letters.length === 2) cut = letters[0] === 0 ? letters[1] : letters[0] + 1;
    else if (letters.length || all.length > tokens.length) return null;
    const isWhole = Number.isInteger(cut) && cut > 0 && cut < tokens.length;
    return isWhole ? [tokens.slice(0, cut), tokens.slice(cut)] : null;
  }

  function angle(tokens) {
    const [letter, extra] = tokens.filter(isLetter);
    const numbers = tokens.filter((token) => !isLetter(token));
    const [whole, ...parts] = numbers.map(Number);
    const isSound =
      numbers.length >= 1 &&
      numbers.length <= 3 &&
      !extra &&
      numbers.slice(0, -1).every((token) => Number.isInteger(Number(token))) &&
      numbers.slice(1).every((token) => /^[\d.]/.test(token) && Number(token) < 60);
    if (!isSound) return null;
    const hasMinus = numbers[0].startsWith("-");
    if (hasMinus && /[NE]/.test(letter ?? "")) return null;
    const size = parts.reduce((sum, part, at) => sum + part / 60 ** (at + 1), Math.abs(whole));
    const value = Number((hasMinus || /[SW]/.test(letter ?? "") ? -size : size).toFixed(6));
    return { value, axis: letter && (/[NS]/.test(letter) ? "lat" : "lon") };
  }

  rtgm.looksLikeCoordinates = (typed) => /\d/.test(tidy(typed)) && ALLOWED.test(tidy(typed));

  // Return { lon, lat }, or throw a `Problem`.
  rtgm.readCoordinates = (typed) => {
    const text = tidy(typed);
    const [first, second] = (!/\.\d*\./.test(text) && halves(text)?.map(angle)) || [];
    if (!first || !second || (first.axis && first.axis === second.axis)) {
      throw new rtgm.Problem(
        `“${typed}” is not a position. Type a latitude and a longitude, such as ` +
          "14.6, 121.0 or 14°36′N 121°0′E. Minutes and seconds must be under 60.",
      );
    }
    const hasLetters = first.axis || second.axis;
    const lonFirst = hasLetters
      ? first.axis === "lon" || second.axis === "lat"
      : Math.abs(first.value) > 90;
    const [lat, lon] = lonFirst ? [second, first] : [first, second];
    return rtgm.onEarth({ lon: lon.value, lat: lat.value });
  };

  rtgm.onEarth = (position) => {
    if (Math.abs(position.lat) <= 90 && Math.abs(position.lon) <= 360) return position;
    throw new rtgm.Problem(
      "That is not a position on Earth: a latitude is from −90 to 90, and a longitude from " +
        "−180 to 360.",
    );
  };
}
