import assert from "node:assert/strict";
import { test } from "node:test";
import { discount } from "../src/discount.js";

test("gives nothing off a few items", () => {
  assert.equal(discount({ price: 200, quantity: 3 }), 0);
});

test.only("gives 5% off a dozen", () => {
  assert.equal(discount({ price: 200, quantity: 12 }), 120);
});

test("gives 12% off a hundred", () => {
  assert.equal(discount({ price: 200, quantity: 100 }), 2400);
});
