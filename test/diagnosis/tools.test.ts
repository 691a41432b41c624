import { describe, expect, it } from "vitest";
import { diagnoseText, sameFailure } from "../../src/diagnosis/diagnose.ts";
import { capture, failed, ROOT, redact } from "./support.ts";

const files = [
  ...["src/cart.ts", "src/sum.js", "test/sum.test.js", "test/sum.vt.test.mjs", "test/sum.mocha.js", "test/sum.node.js"],
  ...["app/cart.py", "tests/test_cart.py", "tests/unit_cart.py", "src/lib.rs", "src/cart.c", "src/main.c"],
  ...["cart/cart.go", "cart/cart_test.go", "legacy/cart_test.go", "CMakeLists.txt"],
  ...["src/main/java/shop/Cart.java", "src/test/java/shop/CartTest.java"],
];
const summary = ({ findings }) => findings.map(({ title, location }) => [title, location]);
const expected = (rows) => rows.map(([words, location]) => [expect.stringContaining(words), location]);
const fingerprints = ({ findings }) => findings.map((finding) => finding.fingerprint);

const TSC = [
  ["TS2322", "src/cart.ts:2"],
  ["TS2304", "src/cart.ts:3"],
];
const GO = [
  ["TestTotal/two_prices", "cart/cart_test.go:8"],
  ["TestFirst", "cart/cart_test.go:15"],
];
const sums = (file) => [
  ["adds two numbers", `test/${file}:5`],
  ["prices", "src/sum.js:4"],
];

const CAPTURES = {
  tsc: ["build", TSC],
  "tsc-pretty": ["build", TSC],
  vitest: ["test", sums("sum.vt.test.mjs")],
  "vitest-actions": ["test", sums("sum.vt.test.mjs")],
  jest: ["test", sums("sum.test.js")],
  mocha: ["test", sums("sum.mocha.js")],
  tape: ["test", sums("sum.test.js").map(([name], at) => [name, `test/sum.test.js:${5 + 4 * at}`])],
  "node-spec": ["test", sums("sum.node.js")],
  "node-tap": ["test", sums("sum.node.js")],
  eslint: [
    "lint",
    [
      ["no-unused-vars", "src/sum.js:1"],
      ["no-debugger", "src/sum.js:2"],
    ],
  ],
  biome: [
    "lint",
    [
      ["noDebugger", "src/sum.js:2"],
      ["not formatted", "src/sum.js"],
    ],
  ],
  prettier: ["format", [["not formatted", "src/sum.js"]]],
  "npm-ci": ["dependency", [["EUSAGE", undefined]]],
  pnpm: ["dependency", [["ERR_PNPM_OUTDATED_LOCKFILE", undefined]]],
  pytest: [
    "test",
    [
      ["test_total", "tests/test_cart.py:5"],
      ["TestFirst.test_empty", "app/cart.py:6"],
    ],
  ],
  unittest: ["test", [["test_total", "tests/unit_cart.py:7"]]],
  black: ["format", [["not formatted", "app/cart.py"]]],
  "cargo-build": ["build", [["E0308", "src/lib.rs:2"]]],
  "cargo-test": ["test", [["adds_prices", "src/lib.rs:7"]]],
  "cargo-fmt": ["format", [["not formatted", "src/lib.rs:1"]]],
  clippy: ["lint", [["needless_return", "src/lib.rs:2"]]],
  "go-build": ["build", [["undefined: c", "cart/cart.go:4"]]],
  "go-test": ["test", GO],
  "go-test-verbose": ["test", GO],
  gofmt: ["format", [["not formatted", "cart/cart.go"]]],
  javac: ["build", [["cannot find symbol: variable missing", "src/main/java/shop/Cart.java:5"]]],
  gcc: ["build", [["undeclared", "src/cart.c:3"]]],
  ld: ["build", [["undefined reference to `total'", "src/main.c:2"]]],
  cmake: ["build", [["Unknown CMake command", "CMakeLists.txt:5"]]],
  ctest: ["test", [["adds_prices", undefined]]],
};

describe.each(Object.entries(CAPTURES))("real output of %s", (name, [category, rows]) => {
  it("gives each cause once, at its place", async () => {
    const diagnosis = await failed("./check", capture(name), { files });
    expect(summary(diagnosis)).toEqual(expected(rows));
    expect(diagnosis.category).toBe(category);
  });

  it("is the same failure in another folder, with other line numbers and timings", async () => {
    const ci = await failed("./check", capture(name), { files });
    const moved = capture(name)
      .replaceAll(ROOT, "/var/lib/clones/f3a9")
      .replace(/(\.[a-z]{1,4}[:(])(\d)/g, "$11$2")
      .replace(/\d(m?s)\b/g, "77$1");
    const local = diagnoseText(moved, { redact, files });
    expect(fingerprints(local)).toEqual(fingerprints(ci));
    expect(sameFailure(ci, local)).toBe(true);
  });
});

const run = (text) => diagnoseText(text, { redact, files });

describe("output written in the format of", () => {
  it.each([
    ["mypy", "lint", 'app/cart.py:6: error: Name "x" is not defined  [name-defined]', "name-defined", "app/cart.py:6"],
    ["flake8", "lint", "./app/cart.py:2:16: E201 whitespace after '('", "E201", "app/cart.py:2"],
    ["ruff", "lint", "app/cart.py:1:8: F401 [*] `os` imported but unused\nFound 1 error.", "F401", "app/cart.py:1"],
    ["ruff", "lint", "F401 [*] `os` imported but unused\n --> app/cart.py:1:8\n  |", "F401", "app/cart.py:1"],
    [
      "pip",
      "dependency",
      "ERROR: Could not find a version that satisfies the requirement shop==9 (from versions: 1)\nERROR: No matching distribution found for shop==9",
      "shop==9",
      undefined,
    ],
    [
      "go vet",
      "lint",
      "# [example.com/shop/cart]\ncart/cart.go:4:2: unreachable code",
      "unreachable",
      "cart/cart.go:4",
    ],
    [
      "javac",
      "build",
      `[ERROR] ${ROOT}/src/main/java/shop/Cart.java:[5,12] incompatible types\n[ERROR] Failed to execute goal compile\n[ERROR] ${ROOT}/src/main/java/shop/Cart.java:[5,12] incompatible types`,
      "incompatible types",
      "src/main/java/shop/Cart.java:5",
    ],
    [
      "maven",
      "test",
      "[ERROR] Tests run: 1, Failures: 1, Time elapsed: 0.1 s <<< FAILURE! -- in shop.CartTest\n[ERROR] shop.CartTest.adds -- Time elapsed: 0.02 s <<< FAILURE!\norg.opentest4j.AssertionFailedError: expected: <3> but was: <2>\n\tat org.junit.jupiter.api.Assertions.fail(Assertions.java:150)\n\tat shop.CartTest.adds(CartTest.java:12)\n[INFO] Results:",
      "shop.CartTest.adds",
      "src/test/java/shop/CartTest.java:12",
    ],
    [
      "gradle",
      "test",
      "CartTest > adds() FAILED\n    org.opentest4j.AssertionFailedError at CartTest.java:12\n1 test completed, 1 failed\n> Task :test FAILED",
      "CartTest > adds()",
      "src/test/java/shop/CartTest.java:12",
    ],
    [
      "googletest",
      "test",
      "[ RUN      ] Cart.Adds\nsrc/main.c:9: Failure\nValue of: total()\n[  FAILED  ] Cart.Adds (0 ms)\n[  FAILED  ] 1 test, listed below:\n[  FAILED  ] Cart.Adds",
      "Cart.Adds",
      "src/main.c:9",
    ],
    ["make", "build", "make: *** No rule to make target 'all'.  Stop.", "No rule to make target", undefined],
    ["yarn", "dependency", 'error Couldn\'t find any versions for "ms" that matches "9"', "any versions", undefined],
  ])("%s is read as a %s failure", async (tool, category, output, words, location) => {
    const diagnosis = await failed("./check", output, { files });
    expect(summary(diagnosis)).toEqual(expected([[words, location]]));
    expect([diagnosis.findings[0].tool, diagnosis.category]).toEqual([tool, category]);
  });
});

describe("places", () => {
  const error = "src/index.ts(3,1): error TS2304: Cannot find name 'x'.";
  const packages = ["packages/api/src/index.ts", "packages/web/src/index.ts"];

  it.each([ROOT, "/Users/runner/work/shop/shop", "/__w/shop/shop", "D:\\a\\shop\\shop"])(
    "are relative to a checkout at %s, with one fingerprint",
    async (root) => {
      const path = root.includes("\\") ? `${root}\\src\\sum.js` : `${root}/src/sum.js`;
      const diagnosis = await failed("eslint", capture("eslint").replace(`${ROOT}/src/sum.js`, path));
      expect(diagnosis.findings[0].location).toBe("src/sum.js:1");
      expect(fingerprints(diagnosis)).toEqual(fingerprints(await failed("eslint", capture("eslint"))));
    },
  );

  it("follow the folder that the script names", async () => {
    const { findings } = await failed("cd packages/web && tsc", error, { files: packages });
    expect(findings[0].location).toBe("packages/web/src/index.ts:3");
  });

  it("follow the folder that the package manager names", async () => {
    const { findings } = await failed("pnpm -r build", `> api@1.0.0 build ${ROOT}/packages/api\n${error}`, {
      files: packages,
    });
    expect(findings[0].location).toBe("packages/api/src/index.ts:3");
  });

  it("are left out rather than guessed", async () => {
    expect((await failed("tsc", error, { files: packages })).findings[0].place).toBeUndefined();
  });

  it.each(["Ávila/pay.ts", "日本語.ts", "a b/c.ts", 'q"x.ts', "-rf.ts"])("may be named %s", async (path) => {
    const { findings } = await failed("tsc", error.replace("src/index.ts", path), { files: [path] });
    expect(findings[0].place).toEqual({ path, first: 3, last: 3 });
  });

  it.each(["##[error]", "#12 3.456 ", "web:build: ", "api-1  | "])("are read behind %j", async (prefix) => {
    expect((await failed("build", prefix + error)).findings[0].location).toBe("src/index.ts:3");
  });
});

describe("sameFailure", () => {
  it("holds between the two reporters of node --test", () => {
    expect(fingerprints(run(capture("node-tap")))).toEqual(fingerprints(run(capture("node-spec"))));
    expect(sameFailure(run(capture("node-tap")), run(capture("node-spec")))).toBe(true);
  });

  it("does not hold for other failures, or for none", () => {
    expect(sameFailure(run(capture("jest")), run(capture("tsc")))).toBe(false);
    expect(sameFailure(run("all good"), run("all good"))).toBe(false);
  });

  it("does not hold when the same test fails for another reason", () => {
    const test = (message) => run(` FAIL  test/sum.test.js > saves\n${message}\n ❯ test/sum.test.js:5:1`);
    const [wrong, unreachable] = [test("AssertionError: expected 1 to be 2"), test("TypeError: no key is set")];
    expect(fingerprints(wrong)).toEqual(fingerprints(unreachable));
    expect(sameFailure(wrong, unreachable)).toBe(false);
  });

  it("holds for a command that fails in silence", async () => {
    const command = 'test -z "$(gofmt -l .)"';
    const ci = await failed(command, "");
    expect(sameFailure(ci, diagnoseText("", { redact, command, exitCode: 1 }))).toBe(true);
    expect(sameFailure(ci, diagnoseText("", { redact, command, exitCode: 0 }))).toBe(false);
  });

  it("tells apart tests that differ only in a number or a file", () => {
    const names = ["test/sum.test.js > case 1", "test/sum.test.js > case 2", "test/sum.mocha.js > case 1"];
    expect(new Set(fingerprints(run(names.map((name) => ` FAIL  ${name}\nError: no`).join("\n")))).size).toBe(3);
  });
});

it("ends no title in the colon that led to the message's next line", () => {
  expect(run(capture("node-tap")).findings[0]?.title).toBe("adds two numbers: Expected values to be strictly equal");
});
