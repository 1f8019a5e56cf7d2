/** Checks what a request says, and refuses it with a message that names what is wrong. */

/** A request that the service will not carry out, and the HTTP status that says why. */
export class Refusal extends Error {
  constructor(readonly status: number, message: string) {
    super(message);
  }
}

/** Gives the value as a `T`, or throws a `Refusal` that calls it by `name`. */
type Reader<T> = (value: unknown, name: string) => T;

/** The largest value of PostgreSQL's `int`. */
const MAX_INT = 2 ** 31 - 1;
const MAX_TEXT_LENGTH = 200;
const MAX_LIST_LENGTH = 1000;
const STAGES = ["open", "started", "closed"] as const;

function refuseValue(name: string, expected: string): never {
  throw new Refusal(400, `${name} must be ${expected}`);
}

export function readBody(request: Request): Promise<unknown> {
  return request.json().catch(() => refuseValue("The body", "JSON"));
}

/** Refuses unknown fields, so that a misspelt one is not taken for one that was left out. */
export function readFields<Field extends string>(
  value: unknown,
  name: string,
  fields: readonly Field[],
): Partial<Record<Field, unknown>> {
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    refuseValue(name, "an object");
  }
  const unknown = Object.keys(value).find((key) => !fields.some((field) => field === key));
  if (unknown !== undefined) throw new Refusal(400, `${name} has the unknown field "${unknown}"`);
  return value;
}

export function readList(value: unknown, name: string): unknown[] {
  if (Array.isArray(value) && value.length <= MAX_LIST_LENGTH) return value;
  refuseValue(name, `an array of at most ${MAX_LIST_LENGTH} items`);
}

export function readText(value: unknown, name: string): string {
  if (typeof value === "string" && value.trim() && value.length <= MAX_TEXT_LENGTH) return value;
  refuseValue(name, `text of 1 to ${MAX_TEXT_LENGTH} characters`);
}

/** Takes a number, or its digits as they stand in a URL. */
export function readInteger(value: unknown, name: string, max = MAX_INT): number {
  const n = typeof value === "string" && /^\d+$/.test(value) ? Number(value) : value;
  if (typeof n === "number" && Number.isInteger(n) && n >= 1 && n <= max) return n;
  refuseValue(name, `a whole number from 1 to ${max}`);
}

export function readStage(value: unknown, name: string): typeof STAGES[number] {
  return STAGES.find((stage) => stage === value) ??
    refuseValue(name, `one of ${STAGES.join(", ")}`);
}

/** Reads a value that may be left out, but may not be null. */
export function readOptional<T>(value: unknown, name: string, read: Reader<T>): T | undefined {
  return value === undefined ? undefined : read(value, name);
}

/** Reads a value that may be null or left out, and gives null for both. */
export function readNullable<T>(value: unknown, name: string, read: Reader<T>): T | null {
  return value === undefined || value === null ? null : read(value, name);
}
