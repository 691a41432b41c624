const LOCK_FILE =
  /(?:^|\/)(?:[^/]+\.lock(?:file|\.hcl)?|(?:package|pnpm)-lock\.(?:json|yaml)|npm-shrinkwrap\.json|bun\.lockb|go\.(?:work\.)?sum|packages\.lock\.json|Package\.resolved|pylock\.toml)$/;

export function isLockFile(path: string): boolean {
  return LOCK_FILE.test(path);
}
