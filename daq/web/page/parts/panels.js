// Cards, lists and tables, and the veil over numbers that are not current.

import { h } from "../core/dom.js";
import { update } from "../core/redraw.js";
import { result, soundResult, staleness } from "../core/results.js";
import { button } from "./controls.js";

const PAGE_ROWS = 40;

/** `heading` is a title, or a title followed by what stands beside it. */
export function card(heading, ...content) {
  const [title, ...beside] = [heading].flat();
  const head = h("header", h("h2", title), beside);
  return h("section.card", { key: title, "aria-label": title }, head, content);
}

/** `tone` is "fail", "undecided" or nothing. */
export function remark(text, tone) {
  return h("p.remark", { class: tone }, text);
}

export function warnings(texts) {
  return texts.map((text) => remark(text, "undecided"));
}

export function hint(text) {
  return h("p.hint", text);
}

export function emptyState(title, text, ...actions) {
  return h("section.empty", h("h2", title), hint(text), actions);
}

/** Every view of a result goes through here, so none can show old numbers as new. */
export function fromResult(source, draw) {
  const [found, stale] = [result(source), staleness(source)];
  if (!found) return emptyState("Waiting for the result", stale);
  return veil(stale, soundResult(source) ? draw(found) : remark(found.problem, "fail"));
}

export function veil(reason, ...content) {
  const label = h("div.stale-label", h("span", reason && `Not current: ${reason}`));
  return h("div.veil", { "data-stale": Boolean(reason) }, label, h("div.veiled", content));
}

export function row(key, title, detail, ...beside) {
  const text = h("div.row-text", h("strong", title), detail && h("small", detail));
  return h("li.row", { key }, text, h("div.row-end", beside));
}

export function rows(...items) {
  return h("ul.rows", items);
}

/** A row that is chosen by a tap. */
export function choice(title, detail, chosen, choose, ...beside) {
  const text = h("span.row-text", h("strong", title), detail && h("small", detail));
  const props = { class: "choice", "aria-pressed": chosen };
  return h("li", { key: title }, button([text, beside], choosing(choose), props));
}

/** What is chosen from a list shows at the top of the view, which may be out of sight. */
export function choosing(choose) {
  return (event) => {
    choose();
    event.target.closest("main").scrollTo({ top: 0 });
  };
}

export function table(headings, body) {
  const head = h(
    "thead",
    h(
      "tr",
      headings.map((heading) => h("th", { scope: "col" }, heading)),
    ),
  );
  return h("div.table", h("table", head, h("tbody", body)));
}

export function tableRow(name, cells, props = {}) {
  return h(
    "tr",
    props,
    h("th", { scope: "row" }, name),
    cells.map((cell) => h("td", cell)),
  );
}

/** The state of a list that may be long: what is searched for, and how much of it is drawn. */
export function listState() {
  return { query: "", limit: PAGE_ROWS };
}

/** The first items that match the search, and a button for more if there are more. */
export function pageOf(state, items, textOf) {
  const query = state.query.trim().toLowerCase();
  const found = query ? items.filter((item) => textOf(item).toLowerCase().includes(query)) : items;
  const hidden = found.length - state.limit;
  const extend = () => update(state, { limit: state.limit + 2 * PAGE_ROWS });
  const more = hidden > 0 && button(`Show more (${hidden} left)`, extend, { class: "more" });
  return { shown: found.slice(0, state.limit), more };
}
