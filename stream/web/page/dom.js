// Users' text only ever goes into the page as text nodes.

export const byId = (id) => document.getElementById(id);

export function html(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS(byId("drawing").namespaceURI, tag);
  element.append(...children);
  return set(element, attributes);
}

export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

const shown = new WeakMap();

// Rebuilds the children only if `data` has changed. Otherwise a click, the focus or an open menu would be lost several
// times a second.
export function fill(element, data, make) {
  const text = JSON.stringify(data);
  if (shown.get(element) !== text) element.replaceChildren(...make(data));
  shown.set(element, text);
}

export const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: value < 1e7 ? 7 : 15 });
export const distance = (value) => (value === null ? "unreachable" : number(value));
export const counted = (count, one, many = `${one}s`) => `${number(count)} ${count === 1 ? one : many}`;
