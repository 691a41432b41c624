const words = (list: string): string[] => list.trim().split(/\s+/);

export const FILLER = words(`
  a about above after again all already also although always an and another any are as at be because been before being
  below between both but by can cannot could did do does doing don doesn didn isn aren won wasn during each either else
  etc even ever every for from further had has have having here how however if in inside instead into is it its itself
  just may might more most much must neither no nor not now of on once one only onto or other otherwise our out over own
  per rather same shall should since so some still such than that the their them then there therefore these they this
  those though through thus to too under unless until up upon us very via vs was we were what when whenever where whereas
  whether which while who whose why will with within without would yet you your eg ie
`);

/** Words that any finding may use, whatever its fault. Two findings that share them have little in common. */
export const COMMONPLACE = words(`
  access actual add affect allow appear apply argument attacker attempt avoid bad behavior behaviour block break bug call
  caller case cause change check class code condition consider contain correct create critical current data default
  define different directly ensure error exception exist expect explicit fail failure field file fix function get give
  handle handler happen implement implementation improper include incorrect input intend introduce issue keep lack later
  lead leave let like likely line logic make mean method miss module name need never new object occur operation parameter
  pass path possible potential prevent previous problem produce proper property provide raise receive reference remove
  request require result return risk run runtime set silent specific src string take throw try type unexpected update use
  user value variable vulnerability vulnerable way work wrong
`);

/** Kinds of fault, and the ways in which reviewers name them. The patterns run on lower-case text. */
export const FAULT_KINDS: Record<string, RegExp> = {
  absent:
    /\b(?:null|nil|none(?:type)?|undefined|npe|nullpointer\w*|optional chaining|nosuchelement\w*|keyerror|unwrap\w*)\b/,
  unawaited: /\b(?:(?:un)?await\w*|fire.and.forget|floating promise)\b/,
  race: /\b(?:races?|racy|concurren\w+|(?:non.?)?atomic\w*|toctou|thread.safe\w*|unsynchroni[sz]ed|lost update)\b/,
  deadlock: /\b(?:deadlock\w*|lock order\w*)\b/,
  sqlInjection: /\b(?:sqli|sql.injection|parameteri[sz]ed|prepared statement|inject\w* (?:\w+ )?sql)\b/,
  shellInjection: /\b(?:(?:command|shell).injection|shell metacharacters?|arbitrary (?:shell )?commands?)\b/,
  markupInjection: /\b(?:xss|cross.site scripting|(?:html|script) injection|unescaped html)\b/,
  traversal: /\b(?:(?:path|directory).traversal|zip.slip)\b/,
  forgery: /\b(?:ssrf|csrf|request forgery|open redirect)\b/,
  permission: /\b(?:(?:un)?authori[sz]\w+|permissions?|access control|privilege\w*|idor|ownership check)\b/,
  credential:
    /\b(?:hard.?coded (?:\w+ ){0,2}(?:secret|credential|password|key|token)s?|committed (?:secret|credential)s?|(?:secret|credential|password|key|token)s? (?:is |are )?(?:hard.?coded|committed))\b/,
  disclosure: /\b(?:(?:is|are|gets?) logged|(?:in|to|into) (?:the )?logs?|sensitive (?:data|information)|disclos\w+)\b/,
  weakCrypto: /\b(?:md5|sha-?1|weak (?:hash|cipher|random)\w*|unsalted|predictable)\b/,
  timing: /\b(?:timing.(?:attack|safe|side)\w*|constant.time)\b/,
  leak: /\b(?:(?:resource|memory|connection|handle|descriptor|goroutine) leak\w*|(?:never|not) (?:closed|released|freed)|unclosed)\b/,
  bounds: /\b(?:off.by.one|out.of.(?:bounds|range)|indexerror|past the end|one too (?:many|few))\b/,
  overflow: /\b(?:overflow\w*|underflow\w*|wraps? around)\b/,
  zeroDivision: /\b(?:divi\w+ by zero|zerodivision\w*)\b/,
  swallowed:
    /\b(?:swallow\w*|(?:ignored|discarded|unchecked) errors?|errors? (?:is|are) (?:\w+ )?(?:ignored|discarded)|empty catch|bare except)\b/,
  inverted: /\b(?:inver[ts]\w+|reversed|backwards|swapped|opposite|negated|flipped)\b/,
  unused: /\b(?:unused|dead code|unreachable|never (?:used|read|called))\b/,
  misspelt: /\b(?:typos?|misspel\w+|spelling)\b/,
  letterCase: /\b(?:case.(?:in)?sensitiv\w+|(?:upper|lower).?case\w*|casing)\b/,
  slow: /\b(?:n\+1|quadratic|inefficien\w+|performance|slow\w*)\b/,
  blocking: /\b(?:block\w* the (?:event loop|executor|main thread)|blocking (?:call|i\/o))\b/,
  unbounded: /\b(?:unbounded|(?:no|without a|missing) (?:\w+ )?limit|denial.of.service|exhaust\w+)\b/,
  endless: /\b(?:infinite\w*|endless\w*|never terminates?|stackoverflow\w*)\b/,
  timeout: /\b(?:(?:no|without a|missing) (?:\w+ )?timeout|hangs?)\b/,
  untested: /\b(?:untested|(?:no|missing) (?:unit )?tests?|test coverage)\b/,
  undocumented: /\b(?:undocumented|(?:no|missing) (?:doc\w*|comment)s?)\b/,
  magicValue: /\bmagic (?:number|string|value|constant)s?\b/,
};
