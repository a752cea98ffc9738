// Words, numbers and elements. Nothing on the page is ever parsed as HTML.
{
  const SYMBOL = /\b(?:(MCE|PGA|C)_([RGM])|(S)(DS|D1|MS|M1|s|1)|(F)(a|v|pga))\b/g;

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

  // Return a text with symbols such as MCE_R and SDS set with their subscripts.
  rtgm.typeset = (text) => {
    const parts = [];
    let from = 0;
    for (const match of text.matchAll(SYMBOL)) {
      const [base, subscript] = match.slice(1).filter(Boolean);
      const lowered = base === "S" ? subscript.toUpperCase() : subscript;
      parts.push(text.slice(from, match.index), base, rtgm.make("sub", {}, lowered));
      from = match.index + match[0].length;
    }
    return [...parts, text.slice(from)];
  };

  // Write a value as `rtgm site` does: three decimals, or two digits of a small one.
  rtgm.decimals = (value, blank = "–") => {
    if (Number.isNaN(value ?? Number.NaN)) return blank;
    return value >= 0.01 || value === 0 ? value.toFixed(3) : value.toPrecision(2);
  };

  rtgm.promise = () => `${100 * rtgm.edition.promise}%`;
  rtgm.periodName = (period) => (period ? `${period} s` : "PGA");
  rtgm.listPeriods = (rows) => rows.map((row) => rtgm.periodName(row.period)).join(", ");
  rtgm.capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

  const degrees = (value, digits, letters) =>
    `${Number(Math.abs(value).toFixed(digits))}° ${letters[value < 0 ? 1 : 0]}`;

  rtgm.describeLatitude = (lat, digits = 6) => degrees(lat, digits, "NS");
  rtgm.describeLongitude = (lon, digits = 6) => degrees(rtgm.eastOf(lon, -180), digits, "EW");
  rtgm.describePosition = ({ lon, lat }) =>
    `${rtgm.describeLatitude(lat)}, ${rtgm.describeLongitude(lon)}`;

  // Return the least of 1, 2 or 5 times a power of ten that is at least `least`.
  rtgm.roundUp = (least) => {
    const power = 10 ** Math.floor(Math.log10(least));
    return Number((power * [1, 2, 5, 10].find((x) => x * power >= least * 0.999)).toPrecision(1));
  };
}
