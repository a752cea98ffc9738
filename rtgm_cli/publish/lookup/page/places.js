// The edition's listed places, and which of them a typed text may mean.
{
  // Letters that Unicode does not take apart into a plain one and an accent.
  const PLAIN = { ł: "l", ø: "o", đ: "d", ð: "d", ħ: "h", ı: "i", ə: "e" };
  const DOUBLED = { ß: "ss", æ: "ae", œ: "oe", þ: "th" };
  const folded = (text) =>
    text
      .normalize("NFKD")
      .toLowerCase()
      .replace(/\p{Diacritic}|['’]/gu, "")
      .replace(/\p{L}/gu, (letter) => PLAIN[letter] ?? DOUBLED[letter] ?? letter)
      .replace(/[\s\-–.,;/()]+/g, " ")
      .trim();

  function asPlace([name, lon, lat, province = "", siteClass = "", vs30 = null]) {
    const fullName = province ? rtgm.say("place_in_province", { name, province }) : name;
    return { name, fullName, lon, lat, siteClass, vs30, key: folded(name), area: folded(province) };
  }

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

  // Whether one is the start of the other, or its initials: ON and Ontario, NS and Nova Scotia.
  function isSameProvince(one, other) {
    const [short, long] = one.length < other.length ? [one, other] : [other, one];
    const initials = long.replace(/(\S)\S*\s*/g, "$1");
    return Boolean(short) && (long.startsWith(short) || initials === short.replaceAll(" ", ""));
  }

  // Return `exact`, the places that a text names outright, and `found`, all that are worth
  // offering, the best first. Victoria offers Victoriaville, or one of another province.
  rtgm.matchingPlaces = async (typed) => {
    const text = folded(typed);
    const places = text ? await rtgm.allPlaces() : [];
    const byName = places.filter(({ key }) => key.includes(text));
    const withMore = places.filter(({ key }) => text.startsWith(`${key} `));
    const exact = [
      ...byName.filter(({ key }) => key === text),
      ...withMore.filter(({ key, area }) => isSameProvince(area, text.slice(key.length + 1))),
    ];
    const starting = byName.filter(({ key }) => key.startsWith(text));
    const found = new Set([...exact, ...starting, ...byName, ...(exact.length ? [] : withMore)]);
    return { exact, found: [...found] };
  };
}
