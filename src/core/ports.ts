/** Epoch milliseconds. Injected, so that tests can move time. */
export type Clock = () => number;

/** Masks credentials. Everything that we post, commit, log or send to a model passes through one. */
export type Redactor = (text: string) => string;

/** The part of a pino logger that we use. */
export interface Log {
  debug(fields: object, message: string): void;
  info(fields: object, message: string): void;
  warn(fields: object, message: string): void;
  error(fields: object, message: string): void;
  child(fields: Record<string, unknown>): Log;
}

/** Keeps paid-for results of one job, so that a retry after a crash does not pay again. Values are JSON. */
export interface Memo {
  get(key: string): Promise<unknown>;
  set(key: string, value: unknown): Promise<void>;
}
