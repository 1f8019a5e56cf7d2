/** Combines the types that Describe gives with the facts that inference has found. */

import { isDeepStrictEqual } from "node:util";
import type { JsonColumn, NotNullColumn, Signature } from "../../../runtime/bundle/native.ts";
import { type PgType, valueTypeOf } from "../../../runtime/native/type_catalog.ts";
import { orNull, type ValueType, withoutNull } from "../../../runtime/values/value_type.ts";
import type { DescribedColumn } from "../description.ts";
import { type Fact, isJsonType, type JsonShape, UNKNOWN } from "./facts.ts";
import type { Output } from "./scope.ts";

const JSON_VALUE: ValueType = { kind: "Json" };

/** With `"integers": "bigint"`, a number in JSON that is too large for a `number` is a `bigint`. */
const WIDE_NUMBER: ValueType = { kind: "Union", members: [{ kind: "Float" }, { kind: "Integer" }] };

function unite(types: readonly ValueType[]): ValueType {
  const all = types.flatMap((type) => type.kind === "Union" ? type.members : [type]);
  if (all.some(({ kind }) => kind === "Json")) return JSON_VALUE;
  // An empty array or object is a case of any array, or of any dictionary.
  const isEmptyList = (type: ValueType): boolean =>
    type.kind === "List" && type.element.kind === "Union" && type.element.members.length === 0;
  const isCovered = (type: ValueType): boolean =>
    isEmptyList(type)
      ? all.some((other) => other.kind === "List" && !isEmptyList(other))
      : type.kind === "Struct" && type.fields.length === 0 &&
        all.some(({ kind }) => kind === "Dict");
  const members = all.filter((type, i) =>
    !isCovered(type) && all.findIndex((other) => isDeepStrictEqual(other, type)) === i
  );
  return members.length === 1 && members[0] ? members[0] : { kind: "Union", members };
}

/** Builds the type of one column, and gathers the constraints that it rests on. */
class TypeBuilder {
  readonly notNull: NotNullColumn[] = [];
  readonly inJson: JsonColumn[] = [];

  constructor(private readonly showsJson: boolean) {}

  #addNull(type: ValueType, { proof }: Fact): ValueType {
    this.notNull.push(...proof ?? []);
    return orNull(type, proof === undefined);
  }

  refine(type: ValueType, fact: Fact): ValueType {
    return this.#addNull(this.#refineValue(withoutNull(type), fact), fact);
  }

  #refineValue(type: ValueType, { item = UNKNOWN, fields, json }: Fact): ValueType {
    if (type.kind === "Json") return this.showsJson && json ? this.#showShape(json) : type;
    if (type.kind === "Struct" && fields?.length === type.fields.length) {
      return {
        kind: "Struct",
        fields: type.fields.map((
          [name, field],
          i,
        ) => [name, this.refine(field, fields[i]?.fact ?? UNKNOWN)]),
      };
    }
    if (type.kind !== "List" || withoutNull(type.element).kind === "List") return type;
    // An array of arrays has the same type in PostgreSQL as its items.
    return {
      kind: "List",
      element: item.item ? this.#refineValue(type, item) : this.refine(type.element, item),
    };
  }

  #showShape(shape: JsonShape): ValueType {
    switch (shape.kind) {
      case "any":
        return JSON_VALUE;
      case "converted":
        return this.#convert(shape.value);
      case "object":
        // Of two keys that are the same, the last one wins.
        return {
          kind: "Struct",
          fields: Array.from(new Map(shape.fields), ([key, fact]) => [key, this.#convert(fact)]),
        };
      case "dictionary":
        return { kind: "Dict", key: { kind: "String" }, value: this.#convert(shape.value) };
      case "array":
        return { kind: "List", element: unite(shape.items.map((item) => this.#convert(item))) };
      case "either":
        return unite(shape.shapes.map((each) => this.#showShape(each)));
    }
  }

  /** Gives the type of a SQL value once it is inside JSON. */
  #convert(fact: Fact): ValueType {
    if (fact.literal === null && !fact.proof) return { kind: "Null" };
    if (fact.source && fact.type) {
      this.inJson.push({ ...fact.source, type: valueTypeOf(fact.type) });
    }
    const type = fact.json ? this.#showShape(fact.json) : this.#convertValue(fact);
    return type.kind === "Json" ? type : this.#addNull(type, fact);
  }

  #convertValue({ type, fields, item = UNKNOWN }: Fact): ValueType {
    const columns = fields ?? type?.fields?.map(([name, type]) => ({ name, fact: { type } }));
    if (columns) {
      return this.#showShape({
        kind: "object",
        fields: columns.map(({ name = "", fact }) => [name, fact]),
      });
    }
    if (type?.element === undefined) return type ? convertScalar(type) : JSON_VALUE;
    const element = item.item
      ? this.#convertValue({ ...item, type })
      : this.#convert({ ...item, literal: undefined, type: type.element });
    return { kind: "List", element };
  }
}

/** Dates, uuids and most other types become strings. An extension's type may have a cast to JSON. */
function convertScalar(type: PgType): ValueType {
  const { kind } = valueTypeOf(type);
  if (type.labels || kind === "Boolean") return valueTypeOf(type);
  if (kind === "Decimal" || type.name === "int8") return WIDE_NUMBER;
  if (kind === "Integer" || kind === "Float") return { kind: "Float" };
  const isText = type.schema === "pg_catalog"
    ? !isJsonType(type) && !/^[PA]$/.test(type.category)
    : type.category === "S";
  return isText ? { kind: "String" } : JSON_VALUE;
}

function describeColumn(type: ValueType, fact: Fact, embed?: number): DescribedColumn {
  const builder = new TypeBuilder(true);
  const shape = builder.refine(type, fact);
  const plain = new TypeBuilder(false).refine(type, fact);
  return {
    type: plain,
    shape: isDeepStrictEqual(shape, plain) ? undefined : shape,
    embed,
    notNull: builder.notNull,
    inJson: builder.inJson,
  };
}

/**
 * An embedded table on the optional side of a join is null as a whole. That can be told from its
 * columns only if one of them is never null, and otherwise the object is there, with nulls in it.
 */
function describeEmbedded(
  columns: Signature["columns"],
  outputs: readonly Output[],
  embed: number,
): DescribedColumn {
  const isOptional = outputs.some(({ star }) => star?.ifPresent?.proof);
  const fields = outputs.map(({ name, fact, star }) => ({
    name,
    fact: isOptional && star?.ifPresent || fact,
  }));
  const type: ValueType = { kind: "Struct", fields: columns.map(({ name, type }) => [name, type]) };
  return describeColumn(type, { proof: isOptional ? undefined : [], fields }, embed);
}

/** `findEmbed` gives the position among the embedded tables of the `*` at a location, or -1. */
export function describeColumns(
  columns: Signature["columns"],
  outputs: readonly Output[] | undefined,
  findEmbed: (location: number) => number,
): DescribedColumn[] {
  return columns.flatMap(({ type }, i) => {
    const { fact = UNKNOWN, star } = outputs?.[i] ?? {};
    const embed = star ? findEmbed(star.location) : -1;
    if (embed < 0 || !outputs) return describeColumn(type, fact);
    const own = outputs.filter((each) => each.star?.location === star?.location);
    return own[0] === outputs[i]
      ? describeEmbedded(columns.slice(i, i + own.length), own, embed)
      : [];
  });
}
