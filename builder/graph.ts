/** Reads of the graph: a head, any number of steps, and a tail. */

import {
  type Code,
  codeOf,
  type Expr,
  expression,
  hasCode,
  isRow,
  type Operand,
  type Row,
  rowOf,
  withCode,
} from "./expression.ts";

/**
 * The shape of `Schema` in `generated/queries.ts`.
 *
 * @internal
 */
export interface GraphSchema {
  /** The properties of each label. */
  readonly vertices: object;
  /** The labels at the ends of each edge type. */
  readonly edges: object;
  /** The parameters and the result of each host function. */
  readonly functions: object;
}

/**
 * A finished read. It can be a file's default export, or a value inside another.
 *
 * @internal
 */
export interface Query<T> extends Expr<T> {
  /** Its J-Expr. */
  toJSON(): unknown;
}

/** What can be done with any rows. `Item` stands for one of them in a function. */
export interface Rows<Item> {
  /** Keeps the rows for which the condition holds. */
  where(condition: (item: Item) => Operand<boolean>): this;
  /** A stable sort, so of several the last decides first. */
  orderBy(key: (item: Item) => unknown, direction?: "asc" | "desc"): this;
  /** Keeps the first of equal rows. */
  distinct(): this;
  /** Leaves the first rows out. */
  skip(count: Operand<number>): this;
  /** Keeps the first rows. */
  limit(count: Operand<number>): this;
  /** Replaces each row by an expression, or by an object of expressions. */
  select<Shape>(shape: (item: Item) => Shape): Rows<Shape>;
  /** All the rows. */
  collect(): Query<readonly unknown[]>;
  /** The first row, or null. */
  first(): Query<unknown>;
  /** How many rows there are. */
  count(): Query<number>;
  /** Whether there is any. */
  exists(): Query<boolean>;
}

/** Vertices of a label. */
export interface Vertices<S extends GraphSchema, Label>
  extends Rows<Row<S["vertices"][Label & keyof S["vertices"]]>> {
  /** Follows the edges that leave them. */
  out<
    Type extends
      & keyof {
        [
          T in keyof S["edges"] as [Extract<S["edges"][T], { from: Label }>] extends [never] ? never
            : T
        ]: T;
      }
      & keyof S["edges"],
  >(
    type: Type,
  ): Vertices<S, S["edges"][Type] extends { to: infer To } ? To : never>;
  /** Follows the edges that enter them. */
  in<
    Type extends
      & keyof {
        [
          T in keyof S["edges"] as [Extract<S["edges"][T], { to: Label }>] extends [never] ? never
            : T
        ]: T;
      }
      & keyof S["edges"],
  >(
    type: Type,
  ): Vertices<S, S["edges"][Type] extends { from: infer From } ? From : never>;
  /** Follows a regular path, such as `"PARENT* DECLARES"`, to vertices of the label named. */
  reach<End extends keyof S["vertices"] = Label & keyof S["vertices"]>(
    path: string,
  ): Vertices<S, End>;
}

/**
 * The start of every read.
 *
 * @internal
 */
export interface Graph<S extends GraphSchema> {
  /** All vertices of a label. */
  vertices<Label extends keyof S["vertices"] & string>(label: Label): Vertices<S, Label>;
  /** Calls a function that `graph.jsonc` declares. */
  call<Name extends keyof S["functions"] & string>(
    name: Name,
    ...args: S["functions"][Name] extends { params: infer Params extends unknown[] }
      ? { [I in keyof Params]: Operand<Params[I]> }
      : never
  ): Expr<S["functions"][Name] extends { returns: infer Result } ? Result : never>;
}

/** How many functions enclose the one being built. It names their parameters apart. */
let depth = 0;

/** What a function sees of a value that has the shape of this example. */
function shaped(example: unknown, code: Code): unknown {
  if (typeof example !== "object" || example === null) return expression(code);
  if (isRow(example)) return rowOf(code);
  if ((hasCode(example) && "isNull" in example) || Array.isArray(example)) return expression(code);
  const fields = Object.entries(example).map((
    [name, field],
  ) => [name, shaped(field, ["access", code, { "#literal": name }])]);
  return withCode(Object.fromEntries(fields), code);
}

class Chain {
  constructor(readonly code: Code, readonly example: unknown = rowOf(null)) {}

  where(condition: (item: unknown) => unknown): Chain {
    return this.#step("filter", this.#function(condition).code);
  }

  orderBy(key: (item: unknown) => unknown, direction = "asc"): Chain {
    return this.#step(direction === "desc" ? "sort_descending" : "sort", this.#function(key).code);
  }

  select(shape: (item: unknown) => unknown): Chain {
    const { code, result } = this.#function(shape);
    return new Chain(this.#step("map", code).code, result);
  }

  readonly distinct = (): Chain => this.#step("distinct");
  readonly skip = (count: unknown): Chain => this.#step("skip", codeOf(count));
  readonly limit = (count: unknown): Chain => this.#step("limit", codeOf(count));
  readonly out = (type: string): Chain => this.#step("outgoing", codeOf(type));
  readonly in = (type: string): Chain => this.#step("incoming", codeOf(type));
  readonly reach = (path: string): Chain => this.#step("reach", codeOf(path));
  readonly collect = (): Query<unknown> => this.#tail("collect");
  readonly first = (): Query<unknown> => this.#tail("first");
  readonly count = (): Query<unknown> => this.#tail("count");
  readonly exists = (): Query<unknown> => this.#tail("exists");

  toJSON(): never {
    throw new TypeError(
      "The query is not finished. End it with .collect(), .first(), .count() or .exists()",
    );
  }

  #step(name: string, ...args: Code[]): Chain {
    return new Chain([`::graph::body::${name}`, this.code, ...args], this.example);
  }

  #tail(name: string): Query<unknown> {
    const code = [`::graph::tail::${name}`, this.code];
    return Object.assign(expression(code), { toJSON: () => code });
  }

  #function(body: (item: unknown) => unknown): { code: Code; result: unknown } {
    const name = `row${++depth}`;
    try {
      const result = body(shaped(this.example, name));
      return {
        code: ["fn", { "#tuple": [] }, { "#struct": { [name]: "_" } }, "_", codeOf(result)],
        result,
      };
    } finally {
      depth--;
    }
  }
}

/** Takes `Schema` from `generated/queries.ts` as its type argument. */
export function graph<S extends GraphSchema>(): Graph<S> {
  const untyped = {
    vertices: (label: string): unknown => new Chain(["::graph::head::vertices", codeOf(label)]),
    call: (name: string, ...args: unknown[]): unknown =>
      expression([`host::${name}`, ...args.map(codeOf)]),
  };
  return untyped as Graph<S>;
}
