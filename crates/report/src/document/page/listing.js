// A table that sorts and filters. Only one page of its rows is ever in the document.

const PRINTED_ROWS = 30;
const collator = new Intl.Collator("en", { numeric: true });

class Listing {
  constructor(root, data) {
    Object.assign(this, { root, title: data.title, rows: data.rows, page: data.page, mark: data.mark });
    this.columns = data.columns.map(Listing.column);
    this.marked = new Set(unpack(data.marked));
    this.sorted = Array.from({ length: data.rows }, (_, row) => row);
    this.chosen = this.sorted;
    this.first = 0;
    this.query = "";
    /** Called with a row that the reader clicks. A map sets it. */
    this.onPick = null;
    this.addSorting();
    if (data.rows > 5) this.addFilter();
    this.show();
  }

  static column(column) {
    if (column.texts) return { ...column, values: column.texts };
    const packed = unpack(column.packed);
    if (column.labels) return { ...column, values: Array.from(packed, (code) => column.labels[code]) };
    const values = packed.map((units) => units / 10 ** column.decimals);
    // Bars are for telling the best apart, so one far longer than most is cut off.
    const sizes = column.bars ? values.filter((value) => value >= 0).sort() : [0];
    return { ...column, values, fullBar: Math.min(sizes.at(-1), 2 * sizes[sizes.length >> 1]), isNumber: true };
  }

  static text(column, row) {
    const value = column.values[row];
    if (!column.isNumber) return value;
    return Number.isNaN(value) ? "" : value.toFixed(column.decimals);
  }

  /** A row's names and values, for a map's tip. */
  describe(row) {
    if (row >= this.rows) return [];
    const cells = this.columns.map((column) => [column.name, Listing.text(column, row), column.unit ?? ""]);
    return cells.filter(([, text]) => text).map(([name, text, unit]) => [name, `${text} ${unit}`]);
  }

  addSorting() {
    const heads = [...this.root.querySelectorAll("th")];
    heads.forEach((head, index) => {
      const onclick = () => {
        const descending = head.ariaSort === "ascending";
        heads.forEach((other) => (other.ariaSort = null));
        head.ariaSort = descending ? "descending" : "ascending";
        this.sort(this.columns[index], descending ? -1 : 1);
      };
      head.append(element("button", { onclick, title: "Sort" }, ...head.childNodes));
    });
  }

  /** Empty cells go last either way. */
  sort({ values, isNumber }, direction) {
    const isEmpty = (row) => (isNumber ? Number.isNaN(values[row]) : values[row] === "");
    const compare = isNumber ? (a, b) => values[a] - values[b] : (a, b) => collator.compare(values[a], values[b]);
    const filled = this.sorted.filter((row) => !isEmpty(row)).sort((a, b) => direction * compare(a, b));
    this.sorted = filled.concat(this.sorted.filter(isEmpty));
    this.filter(this.query);
  }

  addFilter() {
    const example = this.columns.findLast((column) => column.isNumber)?.name.toLowerCase();
    const title = `Type any text${example ? `, or a condition such as "${example} > 10"` : ""}`;
    const input = element("input", { type: "search", placeholder: "Filter", title, ariaLabel: `Filter ${this.title}` });
    input.oninput = () => this.filter(input.value);
    this.root.querySelector(".caption").append(input);
  }

  filter(query) {
    this.query = query;
    this.chosen = query.trim() ? this.sorted.filter(this.test(query.trim().toLowerCase())) : this.sorted;
    this.first = 0;
    this.show();
  }

  /** `name > number` and `name < number` compare one column. Anything else is looked for in the text columns. */
  test(query) {
    const [, name, sign, limit] = query.match(/^(.+?)\s*([<>])\s*(-?[\d.]+)$/) ?? [];
    const compared = name && this.columns.find((column) => column.isNumber && column.name.toLowerCase().includes(name));
    if (compared) return (row) => (sign === ">" ? compared.values[row] > +limit : compared.values[row] < +limit);
    const texts = this.columns.filter((column) => !column.isNumber);
    return (row) => texts.some(({ values }) => values[row].toLowerCase().includes(query));
  }

  showForPrint() {
    this.show(Math.max(this.page, PRINTED_ROWS));
  }

  show(count = this.page) {
    const rows = this.chosen.slice(this.first, this.first + count);
    this.root.querySelector("tbody").replaceChildren(...rows.map((row) => this.line(row)));

    const number = (value) => value.toLocaleString("en");
    const isFiltered = this.chosen !== this.sorted;
    const range = `Rows ${number(this.first + 1)} to ${number(this.first + rows.length)} of ${number(this.chosen.length)}`;
    const words = (rows.length ? range : "No rows") + (isFiltered ? ` that match “${this.query.trim()}”` : "");
    const turn = (label, first) => {
      const onclick = () => {
        this.first = first;
        this.show();
        [...this.root.querySelectorAll(".pager button")].find((button) => button.textContent === label).focus();
      };
      return element("button", { onclick, disabled: first < 0 || first >= this.chosen.length }, label);
    };
    const isPaged = rows.length < this.chosen.length;
    const buttons = isPaged ? [turn("Previous", this.first - this.page), turn("Next", this.first + this.page)] : [];
    this.root.querySelector(".pager").replaceChildren(isPaged || isFiltered ? words : "", ...buttons);
  }

  line(row) {
    const cells = this.columns.map((column) => {
      const cell = element("td", { className: column.isNumber ? "n" : "" }, Listing.text(column, row));
      const share = column.values[row] / column.fullBar;
      if (Number.isFinite(share)) {
        cell.classList.add("bars");
        cell.classList.toggle("cut", share > 1);
        cell.style.setProperty("--share", Math.min(1, share));
      }
      return cell;
    });
    // Selecting an id to copy it must not scroll the page away.
    const onclick = () => getSelection().isCollapsed && this.onPick?.(row);
    return element("tr", { className: this.marked.has(row) ? this.mark : "", onclick }, ...cells);
  }
}

