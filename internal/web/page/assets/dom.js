// All text reaches the page through h, as text nodes: nothing is ever parsed as markup.

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @param {string} spec a tag and its classes, as in "span.quiet.small"
 * @param {...Child} children
 * @returns {HTMLElement}
 */
export function h(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  element.append(...present(children));
  return element;
}

/**
 * @param {Child[]} children
 * @returns {(Node | string)[]}
 */
const present = (children) => children.flatMap((child) => (child ? [child] : []));

/**
 * @param {HTMLElement} element
 * @param {Record<string, string>} attributes
 * @returns {HTMLElement}
 */
export function withAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

/**
 * @param {HTMLElement} element
 * @param {"width" | "height" | "left" | "bottom"} property
 * @param {number} share from 0 to 1
 * @returns {HTMLElement}
 */
export function withShare(element, property, share) {
  element.style[property] = `${(100 * Math.min(1, Math.max(0, share || 0))).toFixed(1)}%`;
  return element;
}

/** @type {(kind: string, share: number) => HTMLElement} the filled part of a bar */
export const fill = (kind, share) => withShare(h(`i.${kind}${share > 0 ? ".some" : ""}`), "width", share);

/**
 * @param {string} selector
 * @param {ParentNode} [within]
 * @returns {HTMLElement}
 */
export const find = (selector, within = document) => /** @type {HTMLElement} */ (within.querySelector(selector));

/**
 * Replaces only the children that differ, so that a refresh keeps selection and hover.
 * @param {HTMLElement} parent
 * @param {(HTMLElement | false | null | undefined | "")[]} children
 */
export function show(parent, children) {
  const wanted = children.flatMap((child) => (child ? [child] : []));
  wanted.forEach((child, i) => {
    const old = parent.children[i];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.children.length > wanted.length) parent.lastElementChild?.remove();
}

/**
 * @param {() => void} action
 * @returns {() => void} a function that acts once typing has paused
 */
export function afterTyping(action) {
  let timer = 0;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(action, 150);
  };
}
