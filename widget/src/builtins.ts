/**
 * Built-ins that pages replace with something else: Prototype.js, MooTools, or a careless
 * `var URL`. build.ts puts these in their place in every chunk, libraries included.
 */

type Realm = typeof globalThis;

/** The page's own if it is still the browser's, otherwise that of a blank frame. */
function original<T>(pick: (realm: Realm) => T): T {
  let found = pick(window);
  if (!/\[native code/.test(found as string)) {
    const frame = document.documentElement.appendChild(document.createElement("iframe"));
    // A sandboxed page may not look into its frames.
    try {
      found = pick(frame.contentWindow as unknown as Realm);
    } catch {}
    frame.remove();
  }
  return found;
}

const from = /* @__PURE__ */ original((realm) => realm.Array.from);
const assign = /* @__PURE__ */ original((realm) => realm.Object.assign);
const entries = /* @__PURE__ */ original((realm) => realm.Object.entries);
const keys = /* @__PURE__ */ original((realm) => realm.Object.keys);
const values = /* @__PURE__ */ original((realm) => realm.Object.values);
const map = /* @__PURE__ */ original((realm) => realm.Map);
const url = /* @__PURE__ */ original((realm) => realm.URL);

export {
  assign as "Object.assign",
  entries as "Object.entries",
  from as "Array.from",
  keys as "Object.keys",
  map as Map,
  url as URL,
  values as "Object.values",
};
