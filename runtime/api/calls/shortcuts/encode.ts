/**
 * Prints a caller's parameters straight as the texts of a statement's parameters. It reports no
 * mistakes: on anything unusual it gives undefined, and the call then takes the general path.
 */

import type { Parameter } from "../../../bundle/format.ts";
import type { Text } from "../../../drivers/driver.ts";
import { DEFAULT_LIMITS } from "../../../limits/limits.ts";
import { conform, isUuid } from "../../../values/conform.ts";
import type { IntegerMode } from "../../../values/host.ts";
import { acceptsNull, type ValueType, withoutNull } from "../../../values/value_type.ts";
import { encoderFor, type ParameterWire, printArrayItem } from "../../../values/wire.ts";
import { fromHostAs } from "../parameters.ts";
import type { ShortcutPlan, Source } from "./plan.ts";

type Encoder = (given: unknown) => Text | undefined;

export type ParameterEncoder = (given: unknown) => Text[] | undefined;

/** The kinds of which two values are equal exactly if their texts are. */
const COMPARED_BY_TEXT = /^(Integer|String|Uuid)$/;

function isPlainObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null &&
    Object.getPrototypeOf(value) === Object.prototype;
}

/** Gives the encoder of the commonest values of a type, which need no conversion. */
function findQuickEncoder(type: ValueType): Encoder | undefined {
  if (type.kind === "Integer") {
    return (given) => Number.isSafeInteger(given) ? `${given}` : undefined;
  }
  if (type.kind === "Uuid") {
    return (given) => typeof given === "string" && isUuid(given) ? given.toLowerCase() : undefined;
  }
  if (type.kind !== "String" || type.database?.labels) return undefined;
  return (given) =>
    typeof given === "string" && !given.includes("\0") && given.isWellFormed() ? given : undefined;
}

function encoderOf(
  type: ValueType,
  wire: ParameterWire,
  takesNull: boolean,
  integers: IntegerMode,
): Encoder {
  const encode = encoderFor(wire);
  const isPlain = /^(int8|text|uuid|inferred)$/.test(wire);
  const quick = isPlain ? findQuickEncoder(withoutNull(type)) : undefined;
  function encodeInFull(given: unknown): Text | undefined {
    if (given === null || given === undefined) return takesNull ? null : undefined;
    const value = conform(fromHostAs(given, type, integers), type);
    return value === undefined ? undefined : encode(value);
  }
  return quick ? (given) => quick(given) ?? encodeInFull(given) : encodeInFull;
}

/** Gives the encoder of a list as an array of its items, or of one field of each. */
function arrayEncoderOf(
  list: ValueType,
  { field, refusesNull }: Source & { kind: "item" },
  wire: ParameterWire,
  isDistinct: boolean,
  integers: IntegerMode,
): Encoder | undefined {
  const item = list.kind === "List" ? list.element : undefined;
  const fields = item?.kind === "Map" ? item.fields : undefined;
  const type = field === undefined ? item : fields?.find(([name]) => name === field)?.[1];
  if (type === undefined || (field !== undefined && field in Object.prototype)) return undefined;
  const { kind } = withoutNull(type);
  if (kind === "Any" || kind === "Union" || (isDistinct && !COMPARED_BY_TEXT.test(kind))) return;
  const encode = encoderOf(type, wire, acceptsNull(type) && !refusesNull, integers);
  const needsQuotes = kind !== "Integer";
  return (given) => {
    if (!Array.isArray(given) || given.length === 0 || given.length > DEFAULT_LIMITS.rows) return;
    const seen = isDistinct ? new Set<Text | number>() : undefined;
    const texts: string[] = [];
    for (const row of given) {
      if (field !== undefined && !isPlainObject(row)) return undefined;
      const text = encode(field === undefined ? row : row[field]);
      if (text === undefined) return undefined;
      texts.push(text === null || needsQuotes ? printArrayItem(text) : text);
      // A set hashes numbers faster than text. Two that round to one only cause the general path.
      seen?.add(needsQuotes ? text : Number(text));
    }
    return seen && seen.size < texts.length ? undefined : `{${texts.join()}}`;
  };
}

/** Whether encoding the sources looks at every part of a parameter that its type says something of. */
function isCovered({ name, type, choices }: Parameter, sources: readonly Source[]): boolean {
  const own = sources.filter((source) => source.kind !== "constant" && source.name === name);
  const sent = own.map((source) => source.kind === "item" ? source.field : undefined);
  const item = type.kind === "List" ? type.element : undefined;
  const fields = item?.kind === "Map" ? item.fields ?? [] : [];
  if (own.length === 0 || choices || name in Object.prototype) return false;
  return sent.includes(undefined) || fields.every(([field]) => sent.includes(field));
}

export function parameterEncoderFor(
  plan: ShortcutPlan,
  declared: readonly Parameter[],
  integers: IntegerMode,
): ParameterEncoder | undefined {
  const sources = plan.parameters.map(({ source }) => source);
  if (!declared.every((parameter) => isCovered(parameter, sources))) return undefined;
  const byName = new Map(declared.map((parameter) => [parameter.name, parameter]));
  const slots: { name: string; position: number; encode: Encoder }[] = [];
  for (const [position, { source, wire }] of plan.parameters.entries()) {
    if (source.kind === "constant") {
      const text = encoderFor(wire)(source.value);
      slots.push({ name: "", position: 0, encode: () => text });
      continue;
    }
    const parameter = byName.get(source.name);
    if (parameter === undefined) return undefined;
    const { name, type, optional } = parameter;
    const encode = source.kind === "item"
      ? arrayEncoderOf(type, source, wire, plan.distinct.includes(position), integers)
      : encoderOf(type, wire, optional && acceptsNull(type) && !source.refusesNull, integers);
    if (encode === undefined) return undefined;
    slots.push({ name, position: declared.indexOf(parameter), encode });
  }

  // An array stands for $1, $2 and so on.
  const takesArray = declared.every(({ name }, i) => name === `${i + 1}`);
  return (given = {}) => {
    const isArray = Array.isArray(given);
    if (isArray ? !takesArray || given.length > declared.length : !isPlainObject(given)) {
      return undefined;
    }
    const values = given as Record<string | number, unknown>;
    if (!isArray) { for (const name in values) if (!byName.has(name)) return undefined; }
    const texts: Text[] = [];
    try {
      for (const { name, position, encode } of slots) {
        const text = encode(values[isArray ? position : name]);
        if (text === undefined) return undefined;
        texts.push(text);
      }
    } catch {
      // The general path meets the same mistake, and names the parameter.
      return undefined;
    }
    return texts;
  };
}
