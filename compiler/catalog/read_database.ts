/** Reads what `graph.jsonc` says about PostgreSQL's own types and functions. */

import type { Node } from "jsonc-parser";
import type { DatabaseType } from "../../runtime/values/database_type.ts";
import { nullable } from "../types/algebra.ts";
import { typeOfDatabase } from "../types/database_types.ts";
import { listOf, type ScalarType, type Type } from "../types/type.ts";
import { NodeReader, parseName } from "./node_reader.ts";
import type { DatabaseFunction, SqlParameter } from "./schema.ts";

type Facts = Pick<DatabaseType, "labels" | "subtype" | "incomparable">;

export class DatabaseReader extends NodeReader {
  /** Every type that has been named so far, by its name without a schema. */
  readonly types = new Map<string, ScalarType>();
  readonly #facts = new Map<string, Facts>();

  /** Reads `"types"`, which must come before anything that names one of them. */
  readTypes(node: Node | undefined): void {
    for (const { name, value } of this.members(node)) {
      const options = this.options(value, ["enum", "range", "comparable"]);
      const labels = options.get("enum");
      const subtype = this.text(options.get("range"));
      const comparable = this.choice(options.get("comparable"), [true, false]) ?? true;
      this.#facts.set(name, {
        ...labels && { labels: this.#strings(labels, "labels") },
        ...subtype !== undefined && { subtype },
        ...!comparable && { incomparable: true },
      });
      this.#typeNamed(name);
    }
  }

  /** Reads an entry of `"sqlTypes"`: a type's name, or an object that also has a collation. */
  readColumnType(node: Node): ScalarType | undefined {
    if (node.type !== "object") {
      const name = this.text(node);
      return name === undefined ? undefined : this.#typeNamed(name);
    }
    const options = this.options(node, ["type", "collation", "deterministic"]);
    const type = this.#typeNamed(this.text(options.get("type")) ?? "text");
    const collation = this.text(options.get("collation"));
    const deterministic = this.choice(options.get("deterministic"), [true, false]) ?? true;
    return typeOfDatabase({
      ...type.database ?? { name: ["text"] },
      ...collation !== undefined && { collation: parseName(collation) },
      ...!deterministic && { nondeterministic: true },
    });
  }

  /** Reads `"databaseFunctions"`. */
  readFunctions(node: Node | undefined): Map<string, DatabaseFunction[]> {
    return new Map(
      this.members(node).map(({ name, value }) => {
        const entries = value.type === "array" ? value.children ?? [] : [value];
        return [name, entries.map((entry) => this.#function(name, entry))];
      }),
    );
  }

  #function(name: string, node: Node): DatabaseFunction {
    const options = this.options(node, [
      "function",
      "params",
      "defaults",
      "returns",
      "columns",
      "set",
      "volatile",
    ]);
    const listed = options.get("params");
    const params = (listed ? this.#strings(listed, "types") : []).map((type) =>
      this.#parameter(type)
    );
    if (options.has("returns") === options.has("columns")) {
      this.problem(node, "missing-key", `${name} needs "returns" or "columns"`, "Give one of them");
    }
    const resultType = (at: Node | undefined): Type =>
      nullable(this.#parameter(this.text(at) ?? "text").type);
    const columns = this.members(options.get("columns"));
    const counts = Array.from({ length: params.length + 1 }, (_, count) => count);
    return {
      name: parseName(this.text(options.get("function")) ?? name),
      params,
      defaults: this.choice(options.get("defaults"), counts) ?? 0,
      returns: options.has("columns")
        ? new Map(columns.map(({ name, value }) => [name, resultType(value)]))
        : resultType(options.get("returns")),
      set: this.choice(options.get("set"), [true, false]) ?? false,
      volatile: this.choice(options.get("volatile"), [true, false]) ?? false,
    };
  }

  #parameter(written: string): SqlParameter {
    const array = written.endsWith("[]");
    const name = array ? written.slice(0, -2) : written;
    const item = this.#typeNamed(name);
    return {
      type: array ? listOf(nullable(item)) : item,
      cast: { named: parseName(name), array },
    };
  }

  #typeNamed(written: string): ScalarType {
    const name = parseName(written);
    const type = typeOfDatabase({ name, ...this.#facts.get(written) });
    const short = name.at(-1) ?? written;
    if (type.database && !this.types.has(short)) this.types.set(short, type);
    return type;
  }

  #strings(node: Node, what: string): string[] {
    const items: unknown[] = node.children?.map(({ value }) => value) ?? [];
    const strings = items.filter((item) => typeof item === "string");
    if (
      node.type === "array" && strings.length === items.length && !strings.join().includes("\0")
    ) {
      return strings;
    }
    return this.problem(node, "shape", `Expected a list of ${what}`, 'Write it as ["a", "b"]') ??
      [];
  }
}
