// Words, numbers and elements. Every word comes from words.py, and none is ever parsed as HTML.
{
  const SYMBOL =
    /\b(?:([A-Za-z]{1,3})_([A-Z0-9]{1,2}|Ss)|(S)(DS|D1|MS|M1|s|1)|(F)(a|v|pga)|(T)([0sBCD]))\b/g;
  const FLOAT32_NOISE = 2.5e-7;
  const SMALL = 0.01;

  rtgm.byId = (id) => document.getElementById(id);

  function filled(element, attributes, children) {
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.append(...children.flat(Infinity).filter((child) => child || child === 0));
    return element;
  }

  rtgm.make = (tag, attributes, ...children) =>
    filled(document.createElement(tag), attributes, children);

  rtgm.makeSvg = (tag, attributes, ...children) =>
    filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

  rtgm.fill = (id, ...children) => {
    rtgm.byId(id).replaceChildren();
    filled(rtgm.byId(id), {}, children);
  };

  // Fill placeholders in one pass, so that braces in a user's text stay text.
  rtgm.substitute = (template, values) =>
    template.replace(/\{(\w+)\}/g, (whole, name) =>
      Object.hasOwn(values, name) ? values[name] : whole,
    );

  rtgm.say = (name, values = {}) => rtgm.substitute(rtgm.edition.words[name], values);

  // Return what `write` gives when every word and number is in English.
  rtgm.inEnglish = (write) => {
    const { edition } = rtgm;
    rtgm.edition = { ...edition, ...edition.english };
    try {
      return write();
    } finally {
      rtgm.edition = edition;
    }
  };

  // Write a date such as 2026-12-20 for the reader: the twin of `date_words` in language.py.
  rtgm.describeDate = (date) => {
    const { language } = rtgm.edition.words;
    const style = { dateStyle: "long", timeZone: "UTC", numberingSystem: "latn" };
    return language === "en" ? date : new Date(date).toLocaleDateString(language, style);
  };

  rtgm.either = (texts) =>
    [...new Set(texts)].reduce((one, other) => rtgm.say("either", { one, other }));

  // Return a text with symbols such as MCE_R and SDS set with their subscripts.
  rtgm.typeset = (text) => {
    const parts = [];
    let from = 0;
    for (const match of text.matchAll(SYMBOL)) {
      const [base, subscript] = match.slice(1).filter(Boolean);
      parts.push(text.slice(from, match.index), base, rtgm.make("sub", {}, subscript));
      from = match.index + match[0].length;
    }
    return [...parts, text.slice(from)];
  };

  // Write a number for the reader: the twin of `number` in language.py.
  rtgm.number = (value, { decimals = null, digits = null } = {}) => {
    if (!Number.isFinite(value)) return rtgm.edition.blank;
    const size = Math.abs(value);
    const forDigits = size ? (digits ?? 6) - 1 - Math.floor(Math.log10(size)) : 0;
    const least = decimals === null || (digits && size < SMALL) ? forDigits : 0;
    const places = Math.min(Math.max(decimals ?? 0, least), 100);
    const scaled = size * 10 ** places;
    const whole = Math.floor(scaled + 0.5 + Math.min(FLOAT32_NOISE * scaled, 0.01));
    const text = ((Math.sign(value) * whole) / 10 ** places).toFixed(places);
    const trimmed = decimals === null && places ? text.replace(/\.?0*$/, "") : text;
    return trimmed.replace(".", () => rtgm.edition.decimalMark);
  };

  const angle = (value, decimals, positive, negative) => {
    const degrees = rtgm.number(Number(Math.abs(value).toFixed(decimals)), { digits: 10 });
    return rtgm.say("angle", { degrees, side: rtgm.say(value < 0 ? negative : positive) });
  };

  rtgm.describeLatitude = (lat, decimals = 6) => angle(lat, decimals, "north", "south");
  rtgm.describeLongitude = (lon, decimals = 6) =>
    angle(rtgm.eastOf(lon, -180), decimals, "east", "west");
  rtgm.describePosition = ({ lon, lat }, decimals) =>
    rtgm.say("position", {
      latitude: rtgm.describeLatitude(lat, decimals),
      longitude: rtgm.describeLongitude(lon, decimals),
    });

  rtgm.describeDistance = (metres) =>
    metres < 1000
      ? rtgm.say("metres", { distance: rtgm.number(metres, { digits: 2 }) })
      : rtgm.say("kilometres", { distance: rtgm.number(metres / 1000, { digits: 2 }) });

  // Return the least of 1, 2 or 5 times a power of ten that is at least `least`.
  rtgm.roundUp = (least) => {
    const power = 10 ** Math.floor(Math.log10(least));
    const factor = [1, 2, 5, 10].find((step) => step * power >= least * 0.999);
    return Number((power * factor).toPrecision(1));
  };
}
