/** Bad usage, input or set-up. The message is one line that names the cause; the command line exits with 2. */
export class InputError extends Error {
  override readonly name = "InputError";
}

/** An outside service asked us to wait. The job is parked until `until` (epoch ms) and holds no worker. */
export class RetryLater extends Error {
  override readonly name = "RetryLater";
  readonly until: number;

  constructor(message: string, until: number) {
    super(message);
    this.until = until;
  }
}

/** GitHub asks for a minute's pause after a rate limit that states no time. */
export const UNSTATED_LIMIT_MS = 60_000;

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
