/** Checks a call's parameters, before anything is sent. */

import type { Parameter, Query } from "../../bundle/format.ts";
import { fail, QueryError } from "../../errors.ts";
import { conform } from "../../values/conform.ts";
import { fromHost, type IntegerMode } from "../../values/host.ts";
import { isList, isStruct, type Value } from "../../values/value.ts";
import {
  acceptsNull,
  showValueType,
  type ValueType,
  withoutNull,
} from "../../values/value_type.ts";

function show(given: unknown): string {
  return Deno.inspect(given, { depth: 1, iterableLimit: 5, strAbbreviateSize: 40, compact: true });
}

/** Finds the field that keeps a map, or a list of maps, from fitting its type, as in `[2].title`. */
function findMisfit(
  value: Value,
  type: ValueType,
  given: unknown,
): [place: string, wanted: ValueType, found: unknown] {
  const whole = withoutNull(type);
  const parts: (readonly [key: string | number, value: Value, type: ValueType])[] =
    whole.kind === "Map" && isStruct(value)
      ? (whole.fields ?? []).filter(([name]) => value.has(name) || whole.required?.includes(name))
        .map(([name, field]) => [name, value.get(name) ?? null, field])
      : whole.kind === "List" && isList(value) && withoutNull(whole.element).kind === "Map"
      ? value.map((item, i) => [i, item, whole.element])
      : [];
  const misfit = parts.find(([, part, wanted]) => conform(part, wanted) === undefined);
  if (misfit === undefined) return ["", type, given];
  const [key, part, wanted] = misfit;
  const [rest, ...found] = findMisfit(part, wanted, Reflect.get(Object(given), key));
  return [(typeof key === "number" ? `[${key}]` : `.${key}`) + rest, ...found];
}

/** Where either kind of number will do, a whole one is an Integer whatever `integers` says. */
export function fromHostAs(given: unknown, type: ValueType, integers: IntegerMode): Value {
  return fromHost(given, typeof given === "number" && type.kind === "Union" ? "number" : integers);
}

function read(
  { name, type, choices }: Parameter,
  given: unknown,
  integers: IntegerMode,
  isNative: boolean,
): Value {
  const refuse = (why: string): never => fail("parameter/type", `Parameter "${name}" ${why}`);
  if (choices && given !== null && !choices.some((choice) => choice === given)) {
    refuse(`must be one of ${choices.map((choice) => JSON.stringify(choice)).join(", ")}`);
  }
  let plain: Value;
  try {
    plain = fromHostAs(given, type, integers);
  } catch (error) {
    if (error instanceof QueryError) refuse(`cannot be used: ${error.message}`);
    throw error;
  }
  const value = conform(plain, type);
  if (value !== undefined) return value;
  const [place, wanted, found] = findMisfit(plain, type, given);
  if (place !== "") {
    const problem = found === undefined ? "is missing" : `is ${show(found)}`;
    refuse(`at ${place} must be of type ${showValueType(wanted)}, but ${problem}`);
  }
  const shown = show(given);
  const timed =
    withoutNull(type).kind === "Date" && conform(plain, { kind: "DateTime" }) !== undefined
      ? ", whose time of day would be lost"
      : "";
  const unsafe = Number.isInteger(given) && !Number.isSafeInteger(given)
    ? "; beyond 2^53, pass a bigint"
    : "";
  const length = Array.isArray(given) || given instanceof Float32Array ? given.length : undefined;
  const sized = withoutNull(type).kind === "Vector" && length !== undefined
    ? Array.from(given as ArrayLike<unknown>).every(Number.isFinite)
      ? `, of length ${length}`
      : ", whose items are not all finite numbers"
    : "";
  const expected = showValueType(withoutNull(type)) + (acceptsNull(type) ? " or null" : "");
  const nullable = given !== null
    ? ""
    : isNative
    ? `. To allow null, write it as sqlc.narg(${/^\d/.test(name) ? "name" : name})`
    : `. To allow null, state its type in the query with a question mark, as in $${name}::${
      showValueType(type)
    }?`;
  return refuse(`must be of type ${expected}, but is ${shown}${timed}${sized}${unsafe}${nullable}`);
}

export function readParameters(
  { parameters, native }: Query,
  given: unknown,
  integers: IntegerMode,
): ReadonlyMap<string, Value> {
  if (typeof given !== "object" || given === null) {
    return fail("parameter/type", "Pass the parameters as one object, as in { id: 7 }");
  }
  const inputs = new Map<string, Value>();
  // An array stands for $1, $2 and so on.
  const entries = Array.isArray(given)
    ? given.map((item, i) => [`${i + 1}`, item])
    : Object.entries(given);
  for (const [name, value] of entries) {
    if (value === undefined) continue;
    const parameter = parameters.find((parameter) => parameter.name === name);
    if (parameter === undefined) {
      const known = parameters.map(({ name }) => `"${name}"`).join(", ") || "none";
      fail("parameter/unknown", `Unknown parameter "${name}"; the query takes ${known}`);
    }
    inputs.set(name, read(parameter, value, integers, native !== undefined));
  }
  for (const { name, type, optional } of parameters) {
    if (optional || inputs.has(name)) continue;
    fail(
      "parameter/missing",
      `Parameter "${name}" is missing; pass a value of type ${showValueType(type)}`,
    );
  }
  return inputs;
}
