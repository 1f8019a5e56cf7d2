/**
 * Gets the types of `.sql` statements for the command line, and keeps them in `generated/`, so that an
 * unchanged query compiles without a database.
 */

import { existsSync } from "node:fs";
import { join } from "node:path";
import { askDatabase, askDdl, openWithDdl } from "../compiler/build.ts";
import type { DdlFile } from "../compiler/native/ddl/load.ts";
import type { Answer, Answers } from "../compiler/native/description.ts";
import type { Draft } from "../compiler/native/draft.ts";
import type { ProjectCompiler } from "../compiler/project.ts";
import { digest } from "../runtime/bundle/integrity.ts";
import type { Driver } from "../runtime/drivers/driver.ts";
import { QueryError } from "../runtime/errors.ts";
import type { Invocation } from "./command.ts";
import { readDdlFiles } from "./ddl_files.ts";
import { findGivenDatabase, findOwnDatabase, openTarget } from "./project.ts";

export const ANSWERS_FILE = "descriptions.json";

/** It changes whenever inference gives other answers, so that those of an earlier release are not used. */
const VERSION = 1;

/** What the answers came from: a hash of the DDL, or a database. */
type Origin = string;
const FROM_DATABASE: Origin = "database";

function readKept(path: string): { origin?: Origin; answers: Map<string, Answer> } {
  try {
    const { version, origin, hash, answers } = JSON.parse(
      existsSync(path) ? Deno.readTextFileSync(path) : "{}",
    );
    // A merge may have mixed two versions of the file.
    const isWhole = version === VERSION && hash === digest(JSON.stringify(answers));
    if (isWhole) return { origin, answers: new Map(Object.entries(answers)) };
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof TypeError)) throw error;
  }
  return { answers: new Map() };
}

export class AnswerSource implements AsyncDisposable {
  #origin: Origin | undefined;
  #answers: Map<string, Answer>;
  /** The embedded database with the DDL. It stays open, since `--watch` will ask again. */
  #loaded: Promise<Driver> | undefined;
  #ddl: readonly DdlFile[] | undefined;
  #hasAskedDatabase = false;

  constructor(private readonly call: Invocation, private readonly folder: string, out: string) {
    const kept = readKept(join(out, ANSWERS_FILE));
    this.#origin = kept.origin;
    this.#answers = kept.answers;
  }

  /** A draft that nothing can answer is left out. */
  async answer({ drafts, schema }: ProjectCompiler): Promise<Answers> {
    if (drafts.length === 0) return new Map();
    this.#ddl = schema.ddl && readDdlFiles(this.folder, schema.ddl);
    const texts = this.#ddl?.map(({ text }) => text.replaceAll("\r\n", "\n"));
    const origin = texts ? digest(JSON.stringify(texts)) : FROM_DATABASE;
    if (origin !== this.#origin) {
      await this.#closeLoaded();
      // Answers from DDL stay good for a project that now names none, until a database is asked.
      if (texts) this.#answers = new Map();
      this.#origin = origin;
    }
    const isOpen = ({ key }: Draft): boolean => {
      const answer = this.#answers.get(key);
      // A mistake may have been mended in the database since.
      return answer === undefined || (!texts && "problem" in answer);
    };
    const open = drafts.filter(isOpen);
    const learnt = texts ? await this.#askDdl(open) : await this.#askLiveDatabase(drafts, open);
    for (const [key, answer] of learnt) this.#answers.set(key, answer);
    return this.#answers;
  }

  /** Loads the DDL ahead of the first change, so that `--watch` can answer that one quickly too. */
  async warmUp(): Promise<void> {
    if (this.#ddl && !this.#loaded) {
      await this.#load().then((driver) => askDatabase(driver, []), () => {});
    }
  }

  /** Gives the text of the file, with one line for each answer. */
  print(drafts: readonly Draft[]): string {
    const keys = [...new Set(drafts.map(({ key }) => key))].sort();
    const answers = Object.fromEntries(keys.map((key) => [key, this.#answers.get(key)]));
    const lines = keys.map((key) => `"${key}": ${JSON.stringify(answers[key])}`);
    const head = { version: VERSION, origin: this.#origin, hash: digest(JSON.stringify(answers)) };
    return `${JSON.stringify(head).slice(0, -1)},"answers":{\n${lines.join(",\n")}\n}}\n`;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#closeLoaded();
  }

  #load(): Promise<Driver> {
    return this.#loaded ??= openWithDdl(this.#ddl ?? []);
  }

  async #closeLoaded(): Promise<void> {
    const loaded = this.#loaded;
    this.#loaded = undefined;
    await loaded?.then((driver) => driver.close(), () => {});
  }

  async #askDdl(open: readonly Draft[]): Promise<Answers> {
    return open.length === 0 ? new Map() : await askDdl(await this.#load(), open);
  }

  /** A database that the user names is asked about every statement once, since its schema may have changed. */
  async #askLiveDatabase(drafts: readonly Draft[], open: readonly Draft[]): Promise<Answers> {
    const given = findGivenDatabase(this.call);
    const asked = given === undefined || this.#hasAskedDatabase ? open : drafts;
    const target = given ?? findOwnDatabase(this.folder);
    if (asked.length === 0 || target === undefined) return new Map();
    try {
      const driver = await openTarget(target);
      const answers = await askDatabase(driver, asked).finally(() => driver.close());
      this.#hasAskedDatabase = true;
      return answers;
    } catch (error) {
      if (open.length > 0 || !(error instanceof QueryError)) throw error;
      console.error(
        "%s",
        `warning: The types kept in ${ANSWERS_FILE} are used, since the database cannot be asked. ${error.message}`,
      );
      return new Map();
    }
  }
}
