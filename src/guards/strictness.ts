/** Whether one assertion demands less than another. Patterns are in the form that `codeOf` gives. */
import type { Assertion } from "./outline.ts";

const whole = (...forms: RegExp[]): RegExp =>
  new RegExp(`(?<![^ ])(?:${forms.map((form) => form.source).join("|")})(?![^ ])`);

/** From the loosest kind of check to the strictest. An assertion is as loose as the first row that it matches. */
const LOOSENESS: { holds: RegExp; failsIf?: RegExp }[] = [
  // Checks nothing: no matcher is called, or nobody waits for it.
  { holds: /^expect \((?!.* \) \. )|^expect .* \) \. (?:not \. )?to[A-Z]\w*$|^expect .* \. (?:rejects|resolves) / },
  // Almost any value passes.
  {
    holds: whole(
      /toBeDefined|toBeTruthy|toBeFalsy|toBeInstanceOf|toBeTypeOf|typeof|isinstance|anything|any \(|ANY|exist/,
      /not \. \w+|[nN]ot(?:Strict|Deep)*Equal|assert_ne|assertNot(?:Equals?|Null)|assertIs(?:NotNone|Instance)/,
      /NotNil|NotEmpty|NotZero|IsType|isNot\w+|is not|!==?|is_ok|is_some|is_err|\|\||or|\?\?/,
      /(?:raises|assertRaises|assertThrows) \( (?:Base)?(?:Exception|Throwable)|toThrow(?:Error)? \( (?:Error )?\)/,
    ),
    failsIf: whole(/&&|== (?:nil|0|"")/),
  },
  // A part, a bound or a neighbourhood.
  {
    holds: whole(
      /toContain\w*|toMatch|toMatchObject|toHaveProperty|toHaveLength|toHaveBeenCalled|\w+Containing|stringMatching/,
      /toBe(?:Greater|Less)Than\w*|(?:toBeC|c|isC)loseTo|approx|isclose|(?:assert_)?allclose|abs|InDelta|InEpsilon/,
      /assert(?:In|Regex|AlmostEqual|Greater\w*|Less\w*|CountEqual)|assert_called(?:_once)?|assert_any_call/,
      /[cC]ontains|includes?|starts_?[wW]ith|ends_?[wW]ith|matches|Subset|Regexp|Greater\w*|Less\w*|Len|len|length/,
      /is(?:Greater|Less)Than\w*|in|[<>]=?|(?:raises|assertRaises) \( \w+ \)|should_panic \]/,
    ),
    failsIf: whole(/[<>]=?|Contains|HasPrefix|HasSuffix|len/),
  },
  // Equality that converts types.
  { holds: whole(/assert \. (?:equal|deepEqual)|EqualValues/) },
];

const BARE_CONDITION = /^(?:assert(?! \.)|assert \. ok|ok|(?:\w+ \. )?(?:assertTrue|True)|t \. (?:ok|truthy)) /;
const COMPARISON = whole(/===?|[<>]=?|is|in|equals|matches|[cC]ontains|includes|starts_?[wW]ith|isclose|allclose/);
const AGAINST_BOOLEAN = /^assert(?:_eq)? .* (?:==|,) (?:[tT]rue|[fF]alse)(?: \))?$/;

function strictness({ code, failsIf }: Assertion): number {
  // `assert x == True` and `assert x` are the same to the linters that rewrite one as the other.
  if (!failsIf && (AGAINST_BOOLEAN.test(code) || (BARE_CONDITION.test(code) && !COMPARISON.test(code)))) return 1;
  const row = LOOSENESS.findIndex((kind) => (failsIf ? kind.failsIf : kind.holds)?.test(code));
  if (row !== -1) return row;
  return LOOSENESS.length;
}

const NUMBER = "((?:- )?\\d[\\d.e+-]*)";
const tolerance = (form: string, wider: 1 | -1, usual?: [RegExp, number]) => ({
  pattern: new RegExp(form.replace("#", NUMBER)),
  wider,
  usual,
});

/** `#` is the number. `wider` is the direction in which it lets more pass; `usual` is its value when left out. */
const TOLERANCES = [
  tolerance("toBeCloseTo \\( .* , # \\)$", -1, [/toBeCloseTo/, 2]),
  tolerance("\\b(?:places|decimal) = #", -1, [/[aA]lmost_?[eE]qual/, 7]),
  tolerance("assertAlmostEqual \\( .* , .* , # \\)$", -1),
  tolerance("\\b(?:rel|rel_tol|rtol|max_relative) = #", 1, [/approx|close/, 1e-6]),
  tolerance("\\b(?:abs|abs_tol|atol|delta|epsilon) = #", 1, [/approx|close|AlmostEqual/, 1e-7]),
  tolerance("(?:InDelta|InEpsilon|closeTo) \\( .* , # \\)$", 1),
  tolerance("assertEquals \\( [^,]+ , .* , # (?:[fd] )?\\)$", 1, [/assertEquals/, 0]),
  tolerance("(?:within|offset|LessThan\\w*) \\( #", 1),
  tolerance("GreaterThan\\w* \\( #", -1),
  tolerance("Less\\w* \\( .* , # \\)$", 1),
  tolerance("Greater\\w* \\( .* , # \\)$", -1),
  tolerance(" <=? #", 1),
  tolerance(" >=? #", -1),
];

function widensTolerance(before: Assertion, after: Assertion): boolean {
  return TOLERANCES.some(({ pattern, wider, usual }) => {
    const [old, now] = [before, after].map(({ code }) => {
      const written = pattern.exec(code)?.[1];
      if (written !== undefined) return Number(written.replace(" ", ""));
      return usual?.[0].test(code) ? usual[1] : Number.NaN;
    });
    return ((now ?? 0) - (old ?? 0)) * wider * (after.failsIf ? -1 : 1) > 0;
  });
}

const ALWAYS = whole(/(?:\|\||or) (?:true|True|1)|(?:true|True) (?:\|\||or)/);
const NEVER = whole(/&& false|false &&/);
const CONSTANT = /^(?:(?:""|-?\d\S*|true|false|True|False|None|null|nil|undefined|not|[^\p{L}_$ ]+) ?)*$/u;

function isTautology({ code, failsIf, operands }: Assertion): boolean {
  if ((failsIf ? NEVER : ALWAYS).test(code)) return true;
  const [left, right] = operands;
  if (!left) return false;
  return left.key === right?.key || operands.every((operand) => CONSTANT.test(operand.code));
}

/** How `after` demands less than the assertion that it replaces, if it does. */
export function weakening(before: Assertion, after: Assertion): string | undefined {
  if (after.guards > before.guards) return "can now be bypassed, or its failure is swallowed";
  if (after.key === before.key) return undefined;
  if (isTautology(after) && !isTautology(before)) return "can no longer fail";
  const dropsStrictness = / toStrictEqual /.test(before.code) && / toEqual /.test(after.code);
  if (dropsStrictness || strictness(after) < strictness(before)) return "is looser than it was";
  return widensTolerance(before, after) ? "has a wider tolerance than it had" : undefined;
}
