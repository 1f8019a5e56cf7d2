/** Checks at `install` that PostgreSQL still gives a native query the types that it was compiled with. */

import { NAMED_RELATIONS } from "../../sql/catalog.ts";
import { quoteQualified } from "../../sql/quote.ts";
import type { NativeQuery, NotNullColumn, Signature } from "../bundle/native.ts";
import type { Connection, TextRow } from "../drivers/driver.ts";
import { fail, present } from "../errors.ts";
import { warn } from "../storage/store/migration/optional_ddl.ts";
import { showValueType, type ValueType, withoutNull } from "../values/value_type.ts";
import { TypeCatalog, valueTypeOf } from "./type_catalog.ts";

const HELP = "Compile the queries again against this schema";

const COLUMNS = `SELECT attname, attnotnull, atttypid FROM ${NAMED_RELATIONS}
JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped`;

/**
 * Whether the application sees the live type as it saw the compiled one. So `int4` may become
 * `int8`, and `varchar` may become `text`. The labels that an enum has gained go into `gained`.
 */
function fitsType(compiledType: ValueType, liveType: ValueType, gained: Set<string>): boolean {
  const compiled = withoutNull(compiledType);
  const live = withoutNull(liveType);
  if (compiled.kind === "List" && live.kind === "List") {
    return fitsType(compiled.element, live.element, gained);
  }
  if (compiled.kind === "Struct" && live.kind === "Struct") {
    return compiled.fields.length === live.fields.length &&
      compiled.fields.every(([name, type], i) => {
        const [liveName, liveField] = present(live.fields[i]);
        return name === liveName && fitsType(type, liveField, gained);
      });
  }
  if (compiled.kind !== "String" || live.kind !== "String") return compiled.kind === live.kind;
  const labels = compiled.database?.labels;
  if (labels === undefined) return true;
  const liveLabels = live.database?.labels ?? [];
  for (const label of liveLabels) if (!labels.includes(label)) gained.add(label);
  return labels.every((label) => liveLabels.includes(label));
}

export class NativeChecker {
  readonly #types: TypeCatalog;
  /** The rows of `COLUMNS`, by table. */
  readonly #columns = new Map<string, readonly TextRow[]>();

  constructor(private readonly connection: Connection) {
    this.#types = new TypeCatalog(connection);
  }

  /** `parameterNames` are those of the statement's own parameters, in order. */
  async checkTypes(
    query: string,
    text: string,
    { signature }: NativeQuery,
    parameterNames: readonly string[],
  ): Promise<void> {
    const described = await present(this.connection.describe)(text);
    const live = await this.#types.readSignature(described);
    const listNames = ({ columns }: Signature): string =>
      columns.map(({ name }) => JSON.stringify(name)).join(", ");
    if (listNames(live) !== listNames(signature)) {
      const change = `It now gives the columns ${listNames(live)}, and not ${listNames(signature)}`;
      fail("install/mismatch", `${change}. ${HELP}`);
    }
    const gained = new Set<string>();
    function requireFit(what: string, was: ValueType, is: ValueType, labels: Set<string>): void {
      if (fitsType(was, is, labels)) return;
      const change = `${what} is now of type ${showValueType(is)}, and not ${showValueType(was)}`;
      fail("install/mismatch", `${change}. ${HELP}`);
    }
    signature.parameters.forEach((type, i) =>
      requireFit(`Parameter "${parameterNames[i]}"`, type, present(live.parameters[i]), new Set())
    );
    signature.columns.forEach(({ name, type }, i) =>
      requireFit(`Column "${name}"`, type, present(live.columns[i]).type, gained)
    );
    // A label is added before the code that knows it is deployed, so the old code must still start.
    if (gained.size > 0) {
      const labels = [...gained].map((label) => JSON.stringify(label)).join(", ");
      warn(`${query} can now return ${labels}, which its generated type lacks. ${HELP}`);
    }
  }

  async #readColumn({ table, column }: NotNullColumn): Promise<TextRow | undefined> {
    const key = JSON.stringify([table]);
    const rows = this.#columns.get(key) ?? await this.connection.runOnce(COLUMNS, [key]);
    this.#columns.set(key, rows);
    return rows.find(([name]) => name === column);
  }

  /** Checks what the result types rest on that Describe does not show. */
  async checkColumns({ notNull, inJson }: NativeQuery): Promise<void> {
    function refuse({ table, column }: NotNullColumn, state: string): never {
      const reliance = `Its result types count on column "${column}" of ${
        quoteQualified(table)
      } being ${state}`;
      return fail("install/mismatch", `${reliance}, which it no longer is. ${HELP}`);
    }
    for (const use of inJson) {
      const oid = Number((await this.#readColumn(use))?.[2] ?? refuse(use, "there"));
      await this.#types.load([oid]);
      if (!fitsType(use.type, valueTypeOf(this.#types.get(oid)), new Set())) {
        refuse(use, `of type ${showValueType(use.type)}`);
      }
    }
    for (const use of notNull) {
      if ((await this.#readColumn(use))?.[1] === "f") refuse(use, "NOT NULL");
    }
  }
}
