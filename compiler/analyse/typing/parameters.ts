/**
 * Infers the types of a text query's parameters from where they are used. The fields of a map and
 * the items of a list are inferred in the same way:
 *
 *     UNWIND $rows AS r CREATE (:Task {title: r.title})      $rows is List<{title: String}>
 */

import { TEMPORAL_FIELDS } from "../../../runtime/values/temporal/fields.ts";
import type { Input } from "../../plan/hir.ts";
import { isNullable, isOpen, membersOf, nonNull, nullable, sameType } from "../../types/algebra.ts";
import { itemTypeOf, withoutDatabaseType } from "../../types/database_types.ts";
import { DYNAMIC, FLOAT, isScalar, listOf, type Type } from "../../types/type.ts";
import { mayFit } from "./common_types.ts";

/** A type that a caller can pass, if this one suggests any. */
function passable(given: Type): Type | undefined {
  const type = nonNull(given);
  if (type.kind === "List") {
    const takesNull = isNullable(type.element) && type.element.kind !== "Null";
    return listOf(nullable(passable(type.element) ?? DYNAMIC, takesNull));
  }
  if (type.kind === "Union") {
    return membersOf(type).every(({ kind }) => kind === "Integer" || kind === "Float")
      ? FLOAT
      : undefined;
  }
  return isScalar(type) || type.kind === "Vector" || type.kind === "Map" ? type : undefined;
}

/** `$p.year` may read a date as well as a map. */
const FIELDS_OF_TIMES = new Set(Object.values(TEMPORAL_FIELDS).flat());

/** What the query does with a parameter, or with a field or the items of one. */
export class Usage {
  stated: Type | undefined;
  #inferred: Type | undefined;
  #fallback: Type | undefined;
  /** Whether two uses ask for values of different kinds. */
  #disputed = false;
  /** Whether it is tested for null, and so may be left out. */
  optional = false;
  /** Whether it is a result of a `CASE` whose place takes null. */
  mayBeNull = false;
  /** Whether null would make the query fail, as for a column that is `NOT NULL`. */
  required = false;
  /** Whether every use takes null; undefined until there is a use. */
  #takesNull: boolean | undefined;
  readonly #fields = new Map<string, Usage>();
  #items: Usage | undefined;

  constructor(readonly isPart = false) {}

  field(name: string): Usage {
    const usage = this.#fields.get(name) ?? new Usage(true);
    this.#fields.set(name, usage);
    return usage;
  }

  items(): Usage {
    return this.#items ??= new Usage(true);
  }

  /** In SQL the first use decides between kinds of text. In a graph query, each use takes a String its own way. */
  inferParameterType(expected: Type, takesNull: boolean, sql: boolean): void {
    const type = passable(expected);
    if (type === undefined) return;
    this.#takesNull = takesNull && this.#takesNull !== false;
    const inferred = this.#inferred;
    const sharper = inferred === undefined ||
      (inferred.kind === "Float" && type.kind === "Integer") ||
      (inferred.kind === "Map" && type.kind === "Map" && inferred.fields === undefined) ||
      (inferred.kind === "List" && type.kind === "List" && isOpen(inferred.element));
    if (sharper) this.#inferred = type;
    else if (
      !sql && itemTypeOf(inferred)?.kind === "String" && !sameType(inferred, type) &&
      mayFit(inferred, type)
    ) {
      this.#inferred = withoutDatabaseType(inferred);
    } else this.#disputed ||= !mayFit(inferred, type);
  }

  /** Names the type to take if no use suggests one. */
  fallBackOn(type: Type, takesNull: boolean): void {
    this.#takesNull = takesNull && this.#takesNull !== false;
    this.#fallback ??= type;
  }

  /** The type of a whole parameter. */
  settle(): Type {
    const takesNull = this.#takesNull ?? this.stated === undefined;
    return nullable(this.stated ?? this.#shape(), this.optional || this.mayBeNull || takesNull);
  }

  /** A part takes null unless that is sure to fail, as a row of a batch may well lack a value. */
  #settlePart(): Type {
    return nullable(this.stated ?? this.#shape(), this.optional || !this.required);
  }

  #shape(): Type {
    const type = this.isPart && this.#disputed
      ? DYNAMIC
      : this.#inferred ?? this.#fallback ?? DYNAMIC;
    if (this.#items && type.kind === "List" && isOpen(type.element)) {
      const items = this.#items;
      const isMap = items.#shape().kind === "Map";
      return listOf(isMap && !items.optional ? items.#shape() : items.#settlePart());
    }
    const isMap = type.kind === "Map" ||
      (type.kind === "Dynamic" && this.#fields.keys().some((name) => !FIELDS_OF_TIMES.has(name)));
    // A map that is stored whole, under a label that allows any property, may have any keys.
    if (!isMap || this.#fields.size === 0 || (type.kind === "Map" && !type.fields)) return type;
    const fields = new Map(type.kind === "Map" ? type.fields : []);
    const required: string[] = [];
    for (const [name, usage] of this.#fields) {
      const own = usage.#settlePart();
      if (!isOpen(own) || !fields.has(name)) fields.set(name, own);
      if (!usage.optional && (usage.required || usage.#takesNull === false)) required.push(name);
    }
    return { kind: "Map", fields, required };
  }
}

/** A query is checked twice: first with open parameters, to gather their uses, then with their types. */
export class Parameters {
  readonly #usages = new Map<string, Usage>();
  #settled: ReadonlyMap<string, Type> | undefined;

  get isEmpty(): boolean {
    return this.#usages.size === 0;
  }

  usageOf(name: string): Usage {
    const usage = this.#usages.get(name) ?? new Usage();
    this.#usages.set(name, usage);
    return usage;
  }

  typeOf(name: string, stated: Type): Type {
    const usage = this.usageOf(name);
    if (stated.kind !== "Hole") usage.stated ??= stated;
    return this.#settled?.get(name) ?? usage.stated ?? DYNAMIC;
  }

  settle(): Input[] {
    const inputs = [...this.#usages].map(([name, usage]) => {
      const { stated, optional } = usage;
      const statedOptional = stated !== undefined && !isOpen(stated) && isNullable(stated);
      return { name, optional: optional || statedOptional, type: usage.settle() };
    });
    this.#settled = new Map(inputs.map(({ name, type }) => [name, type]));
    return inputs;
  }
}
