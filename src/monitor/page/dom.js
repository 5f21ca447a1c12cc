// Small helpers for the document. Text only ever goes in as text.

/**
 * @template {HTMLElement} [T=HTMLElement]
 * @param {string} id
 * @param {new () => T} [kind]
 * @returns {T}
 */
export function byId(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof (kind ?? HTMLElement))) throw new Error(`the page has no #${id}`);
  return /** @type {T} */ (element);
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/** @param {string} text @param {() => void} action */
export function button(text, action) {
  const element = make("button", "", text);
  element.addEventListener("click", action);
  return element;
}

/** Leaves unchanged text alone, so that screen readers do not repeat it.
 * @param {Element} element @param {string} text */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @type {WeakMap<HTMLElement, string>} */
const shown = new WeakMap();

/**
 * Shows a list, and rebuilds it only when it differs: a button must not vanish under a finger.
 * @template T
 * @param {HTMLElement} parent
 * @param {T[]} items
 * @param {(item: T) => Node} build
 */
export function setList(parent, items, build) {
  const key = JSON.stringify(items);
  if (shown.get(parent) === key) return;
  shown.set(parent, key);
  parent.replaceChildren(...items.map(build));
}

/** @param {HTMLSelectElement} select @param {string[][]} options value and text */
export function setOptions(select, options) {
  setList(select, options, ([value, text]) => new Option(text, value));
}

/** A choice that outlasts a reload, where the browser allows that. @param {string} key */
export function recall(key) {
  try {
    return localStorage.getItem(`hemowave:${key}`);
  } catch {
    return null;
  }
}

/** @param {string} key @param {string} value */
export function remember(key, value) {
  try {
    localStorage.setItem(`hemowave:${key}`, value);
  } catch {
    // The choice then lasts until the next reload.
  }
}

let toastTimer = 0;

/** Says for a few seconds what came of an action. @param {string} text */
export function toast(text, failed = false) {
  const element = byId("toast");
  element.textContent = `${failed ? "✖" : "✔"} ${text}`;
  element.className = failed ? "failed" : "";
  element.hidden = false;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (element.hidden = true), failed ? 10000 : 3000);
}
