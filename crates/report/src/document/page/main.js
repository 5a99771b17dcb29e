// Starts the tables and maps, and prepares them for printing.

/** The integers that pack.rs stored, with NaN for no value. */
function unpack(text) {
  const bytes = atob(text);
  const values = new Float64Array(bytes.length);
  let count = 0, before = 0, code = 0, weight = 1;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes.charCodeAt(at);
    code += (byte & 0x7f) * weight;
    weight *= 0x80;
    if (byte < 0x80) {
      before += code % 2 ? (code - 1) / 2 : -code / 2;
      values[count++] = code ? before : NaN;
      [code, weight] = [0, 1];
    }
  }
  return values.subarray(0, count);
}

/** A new element. Strings among its children become text nodes, never markup. */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const dataOf = (number) => JSON.parse(document.getElementById(`data-${number}`).textContent);
const all = (selector) => [...document.querySelectorAll(selector)];

const listings = all("[data-listing]").map((root) => new Listing(root, dataOf(root.dataset.listing)));
const maps = all("[data-map]").map((root) => {
  const data = dataOf(root.dataset.map);
  return new MapView(root, data, listings.find((listing) => listing.title === data.listing));
});

addEventListener("beforeprint", () => {
  maps.forEach((map) => map.finish());
  listings.forEach((listing) => listing.showForPrint());
  all("details").forEach((details) => (details.open = true));
});
addEventListener("afterprint", () => listings.forEach((listing) => listing.show()));
