const OWASP_TAG = /^(?:OWASP[\s:-]{0,3})?A(0[1-9]|10)(?![\p{L}\p{N}])/iu;

/** `a03 Injection` and `OWASP A03 Injection` become `A03 Injection`. Other tags stay as they are. */
export function normaliseTag(tag: string): string {
  return tag.replace(OWASP_TAG, "A$1");
}

export function hasOwaspTag(tags: readonly string[] | undefined): boolean {
  return tags?.some((tag) => OWASP_TAG.test(tag)) ?? false;
}

/** Each tag once, whatever its letter case. Of `A03` and `A03 Injection`, the fuller one stays. */
export function uniteTags(tags: readonly string[]): string[] {
  const byKey = new Map<string, string>();
  for (const tag of tags) {
    const key = OWASP_TAG.exec(tag)?.[1]?.padStart(3, "A") ?? tag.toLowerCase();
    if (tag.length > (byKey.get(key)?.length ?? 0)) byKey.set(key, tag);
  }
  return [...byKey.values()];
}
