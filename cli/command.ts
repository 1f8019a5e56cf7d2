/** What a command is, and the two ways in which one fails. */

/** A wrong call: exit status 2. */
export class UsageError extends Error {}

/** Bad input: exit status 1. */
export class InputError extends Error {}

export interface Flag {
  /** What its value stands for; a flag without one is a switch. */
  readonly value?: string;
  readonly choices?: readonly string[];
  readonly repeats?: boolean;
  readonly help: string;
}

export interface Invocation {
  readonly operand: string | undefined;
  text(flag: string): string | undefined;
  texts(flag: string): readonly string[];
  has(flag: string): boolean;
}

export interface Command {
  readonly summary: string;
  /** Its one operand; in brackets if it is optional. */
  readonly operand?: string;
  readonly flags: Readonly<Record<string, Flag>>;
  /** What follows the command's name in each. */
  readonly examples: readonly string[];
  run(call: Invocation): Promise<void>;
}

export const PROJECT_FLAG: Command["flags"] = {
  project: { value: "DIR", help: "the project's folder; by default the current one" },
};

export const DATABASE_FLAGS: Command["flags"] = {
  ...PROJECT_FLAG,
  db: {
    value: "URL|DIR",
    help: "the database; by default DATABASE_URL, or else .skerry/data in the project",
  },
};
