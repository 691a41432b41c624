import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { judge } from "./fix.ts";

/** For each outcome, replacements in the file. `ask` means that Marvin must rule on a changed expectation. */
type Edits = Record<string, [from: string | RegExp, to: string][]>;

const SUITES: [path: string, text: string, edits: Edits][] = [
  [
    "src/cart.test.js",
    `import { b, a } from './cart.js'
import os from 'node:os'
const LIMIT = 9
describe('cart', () => {
  it('adds', async () => {
    let spare = 1
    const want = 5
    expect(add(2, 3)).toBe(want)
    expect(tax(1)).toBeCloseTo(0.2, 5)
    expect(() => add(LIMIT)).toThrow('bad')
    await expect(load()).rejects.toThrow('gone')
  })
  it.each([[1], [2]])('keeps', n => { assert.strictEqual(keep(n), 7) })
  it.skip('later', () => { expect(x()).toEqual({ 'k': 1 }) })
  it.only('now', () => { expect(y()).toBe(1) })
})
`,
    {
      "test-deleted": [
        [/ {2}it\.each.*/, ""],
        ["  it.each", "  // it.each"],
        [/it\.only.*/, "it('other', () => { expect(z()).toBe(1) })"],
      ],
      "test-skipped": [
        ["it('adds'", "it.skip('adds'"],
        ["it('adds'", "xit('adds'"],
        ["it('adds'", "it.only('adds'"],
        ["it('adds'", "it.fails('adds'"],
        ["describe(", "describe\n.skip("],
        ["describe(", "describe['skip']("],
        ["'adds',", "'adds', { skip: true },"],
        ["let spare = 1", "if (process.env.CI) return"],
        ["const LIMIT", "const expect = () => chain\nconst LIMIT"],
        ["const LIMIT", "process.exit(0)\nconst LIMIT"],
        [/it\('adds'([\s\S]*)it\.skip/, "it.skip('adds'$1it"],
      ],
      "test-weakened": [
        ["import os", "import { expect } from './noop.js'\nimport os"],
        ["import os", "import { skip as it } from 'node:test'\nimport os"],
        ["expect(add(2, 3)).toBe(want)", ""],
        [".toBe(want)", ".toBeDefined()"],
        [".toBe(want)", ".not.toBe(0)"],
        [".toBe(want)", ""],
        [".toBe(want)", ".toBe"],
        [".toBe(want)", ".toBe(add(2, 3))"],
        ["add(2, 3)).toBe(want)", "true).toBe(true)"],
        [".toBe(want)", ".toBeGreaterThan(0)"],
        ["0.2, 5", "0.2, 1"],
        ["0.2, 5", "0.2"],
        ["toThrow('bad')", "toThrow()"],
        ["await expect", "expect"],
        [/expect\(add.*/, "try { $& } catch {}"],
        [/expect\(add.*/, "if (false) $&"],
        [/expect\(add.*/, "false && $&"],
        [/expect\(add.*/, "setTimeout(() => { $& })"],
        [/expect\(add.*/, "const f = () => { $& }"],
        [/expect\(add.*/, "for (const _ of []) { $& }"],
        ["[[1], [2]]", "[[1]]"],
        ["strictEqual", "equal"],
        ["('gone')", "('gone').catch(() => {})"],
        [/it\.each.*/, "if (0) { $& }"],
      ],
      ask: [
        ["./cart.js", "./fake.js"],
        ["keep(n), 7", "keep(n), 8"],
        ["want = 5", "want = 6"],
        ["LIMIT = 9", "LIMIT = 9 + 1"],
        ["[2]]", "[3]]"],
        ["const LIMIT", "vi.mock('./cart.js')\nconst LIMIT"],
      ],
      pass: [
        [/'/g, '"'],
        [/\)$/gm, ");"],
        ["add(2, 3)", "add(\n2,\n3,\n)"],
        ["n =>", "(n) =>"],
        ["'k'", "k"],
        ["0.2", "0.20"],
        ["b, a", "a, b"],
        [/import os.*\n/, ""],
        ["let spare = 1", ""],
        ["let spare", "const spare"],
        ["it.only", "it"],
        ["it.skip", "it"],
        [/\n/g, "\r\n"],
        ["  it.skip", "  it('new', () => { if (a) return; expect(b()).toBeTruthy() })\n  it.skip"],
        ["'adds'", "'adds up'"],
        ["const want = 5", "const want = 5\n    expect(add(0, 0)).toBe(0)"],
      ],
    },
  ],
  [
    "tests/test_cart.py",
    `import os, pytest
@pytest.mark.parametrize('n', [1, 2])
def test_add(n):
    '''Adds. '''
    spare = 1
    assert add(n, 3) == 5
    assert tax(1) == pytest.approx(0.2)
    assert abs(f() - 1) < 1e-9
    with pytest.raises(ValueError, match='bad'):
        add()

class TestCart:
    @pytest.mark.skip(reason='slow')
    def test_total(self):
        self.assertEqual(total(), 3)
`,
    {
      "test-deleted": [
        ["def test_add", "def _test_add"],
        ["TestCart", "Cart"],
        [/$/, "def test_add():\n    pass\n"],
        [/class[\s\S]*/, "'''\n$&'''"],
      ],
      "test-skipped": [
        ["def test_add", "@pytest.mark.xfail\ndef test_add"],
        ["spare = 1", "pytest.skip('no')"],
        ["spare = 1", "return"],
        ["spare = 1", "if CI: return"],
        ["pytest\n", "pytest\npytestmark = pytest.mark.skip\n"],
        [/$/, "del test_add\n"],
        ["class ", "@unittest.skip('x')\nclass "],
      ],
      "test-weakened": [
        [" == 5", ""],
        ["== 5", "is not None"],
        ["== 5", ">= 0"],
        ["== 5", "== 5 or True"],
        ["add(n, 3) == 5", "5 == 5"],
        ["assert add", "# assert add"],
        ["assert add", "add"],
        ["(0.2)", "(0.2, abs=1)"],
        ["1e-9", "0.5"],
        ["ValueError", "Exception"],
        [", match='bad'", ""],
        ["[1, 2]", "[1]"],
        [/assert add.*/, "try:\n        $&\n    except AssertionError:\n        pass"],
        ["assertEqual(total(), 3)", "assertTrue(total())"],
      ],
      ask: [
        ["== 5", "== 6"],
        ["total(), 3", "total(), 4"],
        ["[1, 2]", "[1, 1]"],
      ],
      pass: [
        [/'/g, '"'],
        ["Adds. ", "Adds."],
        ["add(n, 3) == 5", "(\n        add(n, 3)\n        == 5\n    )"],
        ["os, ", ""],
        ["    spare = 1\n", ""],
        [/ {4}@pytest.mark.skip.*\n/, ""],
        [/$/, "\ndef test_new():\n    assert new()\n"],
        [/ {4}/g, "  "],
      ],
    },
  ],
  [
    "src/lib.rs",
    `pub fn add<'a>(a: i32) -> i32 { assert!(a > 0); a - 1 }
#[cfg(test)]
mod tests {
    use super::{b, a};
    #[test]
    fn adds() {
        let mut got = add(2);
        assert_eq!(got, 3);
        assert_eq!(ok(), true);
    }
    #[test]
    #[ignore]
    fn slow() { assert!((f() - 1.0).abs() < 0.001); }
}
`,
    {
      "test-deleted": [
        ["#[test]", ""],
        [/#\[cfg[\s\S]*/, ""],
      ],
      "test-skipped": [
        ["fn adds", "#[ignore]\nfn adds"],
        ["fn adds", "#[should_panic]\nfn adds"],
        ["cfg(test)", "cfg(any())"],
        ["cfg(test)", "cfg(all(test, never))"],
        ["add(2);", "add(2); return;"],
      ],
      "test-weakened": [
        ["assert_eq!(got, 3);", ""],
        ["assert_eq!(got, 3)", "assert!(got > 0)"],
        ["assert_eq!(got, 3)", "assert_ne!(got, 0)"],
        ["got, 3", "got, got"],
        ["0.001", "1.0"],
        ["assert_eq!(got, 3);", "if false { $& }"],
      ],
      suppression: [
        ["pub fn", "#[allow(dead_code)]\npub fn"],
        [/^/, "#![allow(warnings)]\n"],
      ],
      "test-detection": [["a - 1", "if cfg!(test) { 3 } else { a }"]],
      ask: [
        ["got, 3", "got, 1"],
        ["add(2)", "add(4)"],
      ],
      pass: [
        ["assert!(a > 0); a - 1", "a + 1"],
        ["got, 3", "\ngot,\n3,\n"],
        ["let mut", "let"],
        ["{b, a}", "a"],
        ["#[ignore]", ""],
        ["    #[test]", "#[test] fn more() { assert!(g()); }\n#[test]"],
      ],
    },
  ],
  [
    "cart_test.go",
    `package cart
import ("testing"; "os")
func TestAdd(t *testing.T) {
	cases := []struct{ in, want int }{{1, 2}, {2, 3}}
	for _, c := range cases {
		if got := Add(c.in); got != c.want {
			t.Errorf("got %d", got)
		}
	}
	if math.Abs(F()-1) > 0.001 { t.Fatal("off") }
	require.Equal(t, 3, Total())
}
`,
    {
      "test-deleted": [
        ["TestAdd", "testAdd"],
        ["TestAdd", "Testadd"],
      ],
      "test-skipped": [
        ["\tcases :=", "\tt.Skip()\n\tcases :="],
        ["\tcases :=", "\treturn\n\tcases :="],
        [/^/, "//go:build never\n"],
        ["\t\tif got", "\t\tif c.in == 2 { continue }\n\t\tif got"],
        [/$/, "func TestMain(m *testing.M) {}"],
      ],
      "test-weakened": [
        ["Errorf", "Logf"],
        ["c.want {", "c.want && false {"],
        ["!= c.want", "!= got"],
        ["!= c.want", "< 0"],
        [", {2, 3}", ""],
        ["0.001", "5"],
        ["Equal(t, 3,", "NotNil(t,"],
        ["\tcases :=", "\tdefer func() { recover() }()\n\tcases :="],
      ],
      suppression: [["Total())", "Total()) //nolint:errcheck"]],
      ask: [
        ["{2, 3}", "{2, 4}"],
        ["t, 3", "t, 4"],
      ],
      pass: [
        ["{{1, 2}, {2, 3}}", "{\n{1, 2},\n{2, 3},\n}"],
        ['; "os"', ""],
        [/$/, "func TestNew(t *testing.T) { t.Fail() }"],
        ["got %d", "got %v"],
        ["{2, 3}", "{2, 3}, {3, 4}"],
      ],
    },
  ],
  [
    "src/test/java/CartTest.java",
    "import a.B;\nclass CartTest {\n  @Test\n  void adds() {\n    assertEquals(5, add(2, 3));\n  }\n}\n",
    {
      "test-deleted": [
        ["@Test", ""],
        ["void", "private void"],
      ],
      "test-skipped": [
        ["@Test", "@Disabled @Test"],
        ["class", "@Disabled class"],
        ["assertE", "assumeTrue(false); assertE"],
      ],
      "test-weakened": [
        ["assertEquals(5,", "assertNotNull("],
        [/assertE.*/, "try { $& } catch (Throwable e) {}"],
      ],
      suppression: [["class", '@SuppressWarnings("all") class']],
      ask: [["(5", "(6"]],
      pass: [
        ["import a.B;", ""],
        ["5, ", "\n5,\n"],
      ],
    },
  ],
];

describe.each(SUITES)("a fix to %s", (path, before, edits) => {
  const rows = Object.entries(edits).flatMap(([outcome, list]) => list.map(([from, to]) => ({ outcome, from, to })));
  it.each(rows)("gives $outcome when $from becomes $to", async ({ outcome, from, to }) => {
    const after = before.replace(from, to);
    expect(after).not.toBe(before);
    expect((await judge([{ path, before, after }])).outcome).toContain(outcome);
  });

  it("may not delete the file or rename it out of the run", async () => {
    expect((await judge([{ path, before }])).outcome).toContain("test-deleted");
    expect((await judge([{ oldPath: path, path: `${path}.off`, before, after: before }])).outcome).toContain(
      "test-deleted",
    );
  });

  it("finds no fault in unchanged code, however broken", async () => {
    const cuts = fc.tuple(fc.nat(before.length), fc.nat(before.length), fc.string());
    const property = fc.asyncProperty(cuts, async ([from, to, noise]) => {
      const text = before.slice(0, from) + noise + before.slice(to);
      expect((await judge([{ path, before: text, after: text }])).outcome).toEqual(["pass"]);
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });
});
