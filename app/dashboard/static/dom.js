// Builds elements. A string only ever becomes a text node, so users' text stays text.

/** h("a.muted", {href}, "text"). Attributes that begin with "on" are listeners. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag || "div");
  element.classList.add(...classes.filter(Boolean));
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (isPresent(value)) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(isPresent));
  return element;
}

export const link = (route, ...children) => h("a", { href: `#/${route}` }, children);

export function go(route) {
  location.hash = `#/${route}`;
}

/** Closed by Escape, and then removed. */
export function openDialog(title, ...children) {
  const dialog = h("dialog", { "aria-label": title, onclose: () => dialog.remove() }, h(".stack", h("h2", title), children));
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

const isPresent = (value) => value !== null && value !== undefined && value !== false;
