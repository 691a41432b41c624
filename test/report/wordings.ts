/** Model-written pairs of findings about one line, each as "title | description". */
export const ONE_FAULT = [
  [
    "SQL injection in findUser | The name is concatenated into the SQL string, so an attacker can inject SQL.",
    "Query built by string concatenation | findUser puts the unescaped name into the query, which allows SQL injection.",
  ],
  [
    "Missing null check on session | getSession can return null, and session.userId then throws a TypeError.",
    "Crash when there is no session | Reading userId fails if getSession returns undefined for an expired cookie.",
  ],
  [
    "Hardcoded API key | A live API key is committed in the source file.",
    "API key committed to the repository | The secret key is hard-coded, and anyone who can read the source can use it.",
  ],
  [
    "Off-by-one in the loop bound | The loop uses <= length and reads past the end of items.",
    "Loop reads one element too many | With i <= items.length the last iteration is out of bounds.",
  ],
  [
    "File handle is never closed | The file opened in load_config leaks when parsing raises.",
    "Resource leak in load_config | open() is used without a context manager, so the file is not closed on error.",
  ],
  [
    "Promise is not awaited | saveOrder is async but the handler does not await it, so rejections are lost.",
    "Missing await on saveOrder | The response is sent before the order is saved, and a rejection is unhandled.",
  ],
  [
    "Discount is applied twice | The total subtracts the discount, and the tax step subtracts it again.",
    "Double discount in the total | The discount is subtracted from the total a second time when tax is added.",
  ],
  [
    "Password is logged | The login handler writes the plaintext password to the log.",
    "Plaintext password in logs | logger.info prints the password of each login attempt.",
  ],
  [
    "unwrap() can panic | Parsing the port panics when the variable is not a number.",
    "Panic on an invalid port | The parse result is unwrapped, so a bad port crashes the server.",
  ],
  ["缓存没有过期时间 | 缓存条目永远不会过期，内存会不断增长。", "缓存条目不会过期 | 没有设置过期时间，内存不断增长。"],
  [
    "Утечка соединения | Соединение с базой не закрывается при ошибке.",
    "Соединение не закрывается | При ошибке соединение с базой остаётся открытым.",
  ],
];

export const TWO_FAULTS = [
  [
    "SQL injection in findUser | findUser concatenates the user name into the users query.",
    "findUser result may be null | findUser returns the first row of the users query without a check that there is one.",
  ],
  [
    "SQL injection in the user query | The user query is built from the request's id.",
    "User query selects every column | The user query uses SELECT *, which fetches columns that the request never needs.",
  ],
  [
    "Missing null check on `order` | `order` may be null here, and reading it throws.",
    "Missing null check on `customer` | `customer` may be null here, and reading it throws.",
  ],
  [
    "Password is hashed with MD5 | hashPassword uses MD5 for the password, which is fast to crack.",
    "Password is logged | hashPassword writes the password to the log.",
  ],
  [
    "fetchProfile has no timeout | The request in fetchProfile can hang for ever.",
    "fetchProfile is not awaited | The promise from the request in fetchProfile is dropped.",
  ],
  [
    "Division by zero in average | average divides by len(values), which is zero for an empty list.",
    "Integer division in average | average uses // on values, which throws away the fraction.",
  ],
  [
    "Path traversal in readUpload | The file name from the request is joined to the upload folder.",
    "readUpload blocks the event loop | The file in the upload folder is read synchronously in a request handler.",
  ],
  [
    "calculateShippingCost has no documentation | The exported calculateShippingCost lacks a doc comment.",
    "calculateShippingCost rounds down | calculateShippingCost truncates cents.",
  ],
  [
    "Session cookie lacks the Secure flag | The session cookie is sent over plain HTTP.",
    "Session cookie never expires | The session cookie has a lifetime of a hundred years.",
  ],
  [
    "Token is compared with == | The token comparison is not constant-time, so timing reveals the token.",
    "Token is hardcoded | The expected token is a literal in the source, so the token is public.",
  ],
  ["Unused import | os is imported and never used.", "Imports are not sorted | The import of os stands after sys."],
  [
    "Retry count is a magic number | The retry loop uses a bare 5.",
    "Retry loop has no backoff | The retry loop hammers the server without waiting.",
  ],
];

export function worded(text: string) {
  const [title = "", description = ""] = text.split(" | ");
  return { title, description };
}
