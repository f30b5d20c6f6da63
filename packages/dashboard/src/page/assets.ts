/** What the page loads is kept in modules, so that the compiler and any bundler carry it along. */

export const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24">
  <rect width="24" height="24" rx="6" fill="#0b7f8c"/>
  <path d="M4 9.5q2-3 4 0t4 0 4 0 4 0M4 15q2-3 4 0t4 0 4 0 4 0" fill="none" stroke="#fff" stroke-width="1.8" stroke-linecap="round"/>
</svg>`;

/** Changes only what differs, so that focus, scrolling and selected text survive each refresh. */
export const SCRIPT = `
function update(node, fresh) {
  if (node.nodeName !== fresh.nodeName) return node.replaceWith(fresh);
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.nodeValue !== fresh.nodeValue) node.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of node.getAttributeNames())
    if (!fresh.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of fresh.attributes)
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  const [old, wanted] = [[...node.childNodes], [...fresh.childNodes]];
  wanted.forEach((child, i) => (old[i] ? update(old[i], child) : node.append(child)));
  for (const child of old.slice(wanted.length)) child.remove();
}

async function refresh() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(5000) });
  if (!response.ok) throw new Error(response.statusText);
  const fresh = new DOMParser().parseFromString(await response.text(), 'text/html');
  document.title = fresh.title;
  update(document.querySelector('main'), fresh.querySelector('main'));
}

for (;;) {
  await new Promise((resolve) => setTimeout(resolve, 1000));
  if (document.hidden) continue;
  document.getElementById('offline').hidden = await refresh().then(() => true, () => false);
}
`;
