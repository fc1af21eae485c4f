import assert from "node:assert/strict";
import { test } from "node:test";
import { matchesPage } from "../src/teasers/pages.ts";

for (const [pattern, path, wanted] of [
  ["/pricing", "/pricing", true],
  ["/pricing", "/Pricing/?utm=1#plans", true],
  ["/pricing/", "/pricing", true],
  ["/pricing", "/pricing/old", false],
  ["/pricing", "/de/pricing", false],
  ["/", "/", true],
  ["/", "/shoes", false],
  ["/shoes/*", "/shoes", true],
  ["/shoes/*", "/shoes/red/42", true],
  ["/shoes/*", "/shoestring", false],
  ["*/cart", "/de/cart", true],
  ["/a*a", "/a", false],
  ["/*/shoes/*.html", "/de/shoes/red.html", true],
  ["/a.b", "/axb", false],
  ["/größen", "/gr%C3%B6%C3%9Fen", true],
  ["/100%", "/100%", true],
  ["/?page=cart*", "/?page=cart&item=1", true],
  ["/?page=cart*", "/?page=home", false],
  ["/#/cart", "/#/cart", true],
  ["https://shop.example", "/", true],
  ["https://*.example/shoes/*", "/shoes/red", true],
  ["https://other.example/*", "/shoes", false],
] as const) {
  test(`${pattern} ${wanted ? "is" : "is not"} for ${path}`, () => {
    assert.equal(matchesPage(pattern, new URL(`https://shop.example${path}`)), wanted);
  });
}
