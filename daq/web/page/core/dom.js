// Describes elements, and brings the document into line with a description.
// Elements that stay are kept, and with them focus, scroll position and what is being typed.
// Strings only ever become text nodes, so no name can be taken for markup.

const SVG = "http://www.w3.org/2000/svg";
const NOT_ATTRIBUTES = new Set(["key", "mount"]);
const descriptions = new WeakMap();

class Description {
  constructor(selector, props, children) {
    const [tag, ...classes] = selector.split(".");
    this.tag = tag;
    this.identity = `${selector}#${props.key ?? ""}`;
    this.props = { ...props, class: [...classes, props.class].filter(Boolean).join(" ") || null };
    this.children = shown(children);
  }
}

/**
 * `h("p.note", {title: "…"}, "text", more)`; the properties may be left out.
 * `key` tells siblings apart, and `mount` is called with the element once it is in the document.
 */
export function h(selector, ...children) {
  const props = children[0]?.constructor === Object ? children.shift() : {};
  return new Description(selector, props, children);
}

export function render(parent, ...children) {
  const mounted = [];
  patchChildren(parent, shown(children), mounted);
  for (const element of mounted) descriptions.get(element).props.mount(element);
}

function shown(children) {
  return children.flat(Infinity).filter((child) => child || child === 0);
}

function identityOf(child) {
  return child instanceof Description ? child.identity : "text";
}

function patchChildren(parent, children, mounted) {
  const spare = new Map();
  for (const node of parent.childNodes) {
    const identity = identityOf(descriptions.get(node));
    if (!spare.has(identity)) spare.set(identity, []);
    spare.get(identity).push(node);
  }
  const nodes = children.map(
    (child) => spare.get(identityOf(child))?.shift() ?? create(child, parent, mounted),
  );
  // Removing first means that no kept element has to be moved, which would blur it.
  for (const node of [...spare.values()].flat()) node.remove();
  let place = parent.firstChild;
  nodes.forEach((node, index) => {
    if (node === place) place = node.nextSibling;
    else parent.insertBefore(node, place);
    patch(node, children[index], mounted);
  });
}

function create(child, parent, mounted) {
  if (!(child instanceof Description)) return document.createTextNode("");
  const drawn = child.tag === "svg" || parent.namespaceURI === SVG;
  const element = drawn
    ? document.createElementNS(SVG, child.tag)
    : document.createElement(child.tag);
  if (child.props.mount) mounted.push(element);
  return element;
}

function patch(node, child, mounted) {
  const before = descriptions.get(node);
  if (before === child) return;
  descriptions.set(node, child);
  if (!(child instanceof Description)) {
    node.data = child;
    return;
  }
  for (const name in { ...before?.props, ...child.props }) {
    if (before?.props[name] !== child.props[name]) setProp(node, name, child.props[name]);
  }
  patchChildren(node, child.children, mounted);
}

function setProp(element, name, value) {
  if (NOT_ATTRIBUTES.has(name)) return;
  // A handler that happened to return false would cancel its event.
  if (name.startsWith("on")) element[name] = value && ((event) => void value(event));
  else if (value == null) element.removeAttribute(name);
  else if (typeof value !== "boolean" || name.startsWith("aria-"))
    element.setAttribute(name, value);
  else element.toggleAttribute(name, value);
}
