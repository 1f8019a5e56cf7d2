/** Expressions. Each is a piece of J-Expr, with a type that exists only for the type checker. */

/** A piece of J-Expr, as JSON. */
export type Code = unknown;

/**
 * An expression, or a constant in its place.
 *
 * @internal
 */
export type Operand<T> = Expr<T> | T;

/** A value that the query computes. */
export interface Expr<T> {
  /** Never present: it carries the type. */
  readonly type?: T;
  /** `==`, which compares deeply. */
  eq(other: Operand<T>): Expr<boolean>;
  /** `!=`. */
  ne(other: Operand<T>): Expr<boolean>;
  /** Whether the list holds it. */
  in(list: Operand<readonly T[]>): Expr<boolean>;
  /** `<`. */
  lt(this: Expr<number>, other: Operand<number>): Expr<boolean>;
  /** `<=`. */
  lte(this: Expr<number>, other: Operand<number>): Expr<boolean>;
  /** `>`. */
  gt(this: Expr<number>, other: Operand<number>): Expr<boolean>;
  /** `>=`. */
  gte(this: Expr<number>, other: Operand<number>): Expr<boolean>;
  /** `+`. */
  plus(this: Expr<number>, other: Operand<number>): Expr<number>;
  /** `-`. */
  minus(this: Expr<number>, other: Operand<number>): Expr<number>;
  /** `*`. */
  times(this: Expr<number>, other: Operand<number>): Expr<number>;
  /** Whether both hold. */
  and(this: Expr<boolean>, other: Operand<boolean>): Expr<boolean>;
  /** Whether either holds. */
  or(this: Expr<boolean>, other: Operand<boolean>): Expr<boolean>;
  /** The opposite. */
  not(this: Expr<boolean>): Expr<boolean>;
  /** Whether the text holds this part. */
  contains(this: Expr<string>, part: Operand<string>): Expr<boolean>;
  /** Whether the text begins so. */
  startsWith(this: Expr<string>, part: Operand<string>): Expr<boolean>;
  /** Whether the text ends so. */
  endsWith(this: Expr<string>, part: Operand<string>): Expr<boolean>;
}

/**
 * A property that may be null.
 *
 * @internal
 */
export interface Optional<T> {
  /** Never present: it carries the type. */
  readonly type?: T | null;
  /** Whether it is missing. */
  isNull(): Expr<boolean>;
  /** Whether it is there, and equals this. */
  is(other: Operand<T>): Expr<boolean>;
  /** The value, or the fallback where there is none. */
  orElse(fallback: Operand<T>): Expr<T>;
}

/** A vertex, by its properties. */
export type Row<Properties> = {
  readonly [Name in keyof Properties]-?: null extends Properties[Name]
    ? Optional<NonNullable<Properties[Name]>>
    : Expr<Properties[Name]>;
};

/**
 * The types that a parameter can have, by their names in J-Expr.
 *
 * @internal
 */
export interface InputTypes {
  /** A whole number. */
  Integer: number;
  /** Any number. */
  Number: number;
  /** Text. */
  String: string;
  /** True or false. */
  Boolean: boolean;
  /** Whole numbers. */
  "List<Integer>": readonly number[];
  /** Numbers, or a vector. */
  "List<Number>": readonly number[];
  /** Texts. */
  "List<String>": readonly string[];
}

const FUNCTIONS = {
  eq: "==",
  ne: "!=",
  lt: "<",
  lte: "<=",
  gt: ">",
  gte: ">=",
  plus: "+",
  minus: "-",
  times: "*",
  and: "&&",
  or: "||",
  not: "!",
  contains: "::core::string::contains",
  startsWith: "::core::string::starts_with",
  endsWith: "::core::string::ends_with",
  isNull: "::core::option::is_none",
  orElse: "::core::option::unwrap_or",
};

const codes = new WeakMap<object, Code>();

export function withCode<T extends object>(value: T, code: Code): T {
  codes.set(value, code);
  return value;
}

export function hasCode(value: object): boolean {
  return codes.has(value);
}

export function isRow(value: object): boolean {
  return codes.has(value) && Object.keys(value).length === 0;
}

export function codeOf(value: unknown): Code {
  if (
    typeof value === "string" || typeof value === "boolean" || value === null ||
    Number.isFinite(value)
  ) {
    return { "#literal": value };
  }
  if (Array.isArray(value)) return { "#list": value.map(codeOf) };
  if (typeof value === "object" && codes.has(value)) return codes.get(value);
  if (typeof value === "object" && Object.getPrototypeOf(value) === Object.prototype) {
    return {
      "#struct": Object.fromEntries(
        Object.entries(value).map(([name, field]) => [name, codeOf(field)]),
      ),
    };
  }
  throw new TypeError(`A query cannot hold ${Deno.inspect(value)}. Pass it in with input()`);
}

export function expression<T>(code: Code): Expr<T> & Optional<T> {
  const calls = Object.entries(FUNCTIONS).map(([method, name]) => [
    method,
    (...others: unknown[]) => expression([name, code, ...others.map(codeOf)]),
  ]);
  return withCode({
    ...Object.fromEntries(calls),
    in: (list: unknown) => expression(["::core::list::contains", codeOf(list), code]),
    is: (other: unknown) => expression(["==", code, ["Some", codeOf(other)]]),
  }, code);
}

export function rowOf<Properties>(code: Code): Row<Properties> {
  const get = (_: object, name: string | symbol): unknown =>
    typeof name === "string" ? expression(["access", code, { "#literal": name }]) : undefined;
  return withCode(new Proxy({}, { get }), code) as Row<Properties>;
}

/** A parameter of the query. With a fallback, the caller may leave it out. */
export function input<Type extends keyof InputTypes>(
  name: string,
  type: Type,
  fallback?: InputTypes[Type],
): Expr<InputTypes[Type]> {
  return expression(["input", name, type, ...fallback === undefined ? [] : [codeOf(fallback)]]);
}

/** The distance from a vector property to a vector, by the property's metric. */
export function distance(
  property: Expr<Float32Array>,
  to: Expr<Float32Array> | Operand<readonly number[]>,
): Expr<number> {
  return expression(["::core::vector::distance", codeOf(property), codeOf(to)]);
}
