import assert from "node:assert/strict";
import { test } from "node:test";
import { receipt } from "../src/receipt.js";

test("lists each line and the total", () => {
  const lines = [{ name: "tea", price: 350, quantity: 2 }];
  assert.equal(receipt(lines), "2 x tea at 3.50\nTotal 7.00");
});
