/** Constructors for the SQL tree. They drop what is plainly redundant, so statements stay legible. */

import type {
  BinaryOperator,
  Branch,
  Call,
  CastTarget,
  Comparison,
  Select,
  SqlExpr,
} from "./tree.ts";

export const TRUE: SqlExpr = { kind: "literal", value: true };
export const FALSE: SqlExpr = { kind: "literal", value: false };
export const NULL: SqlExpr = { kind: "literal", value: null };

/** A string, integer or boolean. A `number` must be whole: write a float as a cast of its text. */
export function literal(value: string | bigint | number | boolean | null): SqlExpr {
  return { kind: "literal", value: typeof value === "number" ? BigInt(value) : value };
}

export function isLiteral(expr: SqlExpr, value: boolean | null): boolean {
  return expr.kind === "literal" && expr.value === value;
}

export function column(table: string | undefined, name: string): SqlExpr {
  return { kind: "column", table, name };
}

export function call(name: Call["name"], ...args: readonly SqlExpr[]): Call {
  return { kind: "call", name, args };
}

export function binary(left: SqlExpr, op: BinaryOperator, right: SqlExpr): SqlExpr {
  return { kind: "binary", op, left, right };
}

export function cast(operand: SqlExpr, type: CastTarget): SqlExpr {
  const typed = operand.kind === "cast" || operand.kind === "param";
  return typed && operand.type === type ? operand : { kind: "cast", operand, type };
}

/** Makes a string order by code point. */
export function byCodePoint(operand: SqlExpr): SqlExpr {
  return { kind: "collate", operand, collation: "C" };
}

export function array(items: readonly SqlExpr[]): SqlExpr {
  return { kind: "array", items };
}

export function subscript(array: SqlExpr, index: SqlExpr): SqlExpr {
  return { kind: "subscript", array, index };
}

export function isNull(operand: SqlExpr): SqlExpr {
  if (operand.kind === "literal") return literal(operand.value === null);
  return { kind: "is", test: "NULL", operand };
}

export function isTrue(operand: SqlExpr): SqlExpr {
  if (operand.kind === "literal") return literal(operand.value === true);
  return operand.kind === "is" ? operand : { kind: "is", test: "TRUE", operand };
}

const OPPOSITE_TEST = {
  "NULL": "NOT NULL",
  "NOT NULL": "NULL",
  "TRUE": "NOT TRUE",
  "NOT TRUE": "TRUE",
} as const;

const OPPOSITE_COMPARISON: Partial<Record<BinaryOperator, Comparison>> = {
  "=": "<>",
  "<>": "=",
  "<": ">=",
  "<=": ">",
  ">": "<=",
  ">=": "<",
};

export function not(operand: SqlExpr): SqlExpr {
  if (operand.kind === "literal") return operand.value === null ? NULL : literal(!operand.value);
  if (operand.kind === "is") return { ...operand, test: OPPOSITE_TEST[operand.test] };
  if (operand.kind === "unary" && operand.op === "NOT") return operand.operand;
  if (operand.kind === "binary") {
    const op = OPPOSITE_COMPARISON[operand.op];
    if (op !== undefined) return { ...operand, op };
  }
  return { kind: "unary", op: "NOT", operand };
}

function logic(op: "AND" | "OR", parts: readonly SqlExpr[]): SqlExpr {
  const neutral = op === "AND";
  const operands: SqlExpr[] = [];
  for (const part of parts) {
    for (const operand of part.kind === "logic" && part.op === op ? part.operands : [part]) {
      if (!isLiteral(operand, neutral) && !operands.includes(operand)) operands.push(operand);
    }
  }
  if (operands.some((part) => isLiteral(part, !neutral))) return literal(!neutral);
  return operands.length > 1 ? { kind: "logic", op, operands } : operands[0] ?? literal(neutral);
}

export function and(...parts: readonly SqlExpr[]): SqlExpr {
  return logic("AND", parts);
}

/** What all the parts ask for is taken out in front, where an index can serve it. */
export function or(...given: readonly SqlExpr[]): SqlExpr {
  const parts = given.filter((part) => !isLiteral(part, false)).map(conjunctsOf);
  const shared = parts.length > 1
    ? parts[0]?.filter((test) => parts.every((part) => part.includes(test))) ?? []
    : [];
  return and(
    ...shared,
    logic("OR", parts.map((part) => and(...part.filter((test) => !shared.includes(test))))),
  );
}

/** `CASE WHEN test THEN then ELSE otherwise END`; a `CASE` in the last place joins the chain. */
export function when(test: SqlExpr, then: SqlExpr, otherwise: SqlExpr = NULL): SqlExpr {
  if (test.kind === "literal") return test.value === true ? then : otherwise;
  if (then === otherwise) return then;
  const branch: Branch = { when: test, then };
  if (otherwise.kind === "case") return { ...otherwise, branches: [branch, ...otherwise.branches] };
  return {
    kind: "case",
    branches: [branch],
    otherwise: isLiteral(otherwise, null) ? undefined : otherwise,
  };
}

export function select(parts: Partial<Omit<Select, "kind">>): Select {
  return { kind: "select", items: [], from: [], where: [], ...parts };
}

/** `(SELECT value FROM …)`. */
export function scalarQuery(value: SqlExpr, parts: Partial<Omit<Select, "kind">> = {}): SqlExpr {
  const query = select({ ...parts, items: [{ name: "value", value }] });
  return { kind: "subquery", form: "scalar", query };
}

export function notNull(operand: SqlExpr): SqlExpr {
  return not(isNull(operand));
}

export function conjunctsOf(condition: SqlExpr): readonly SqlExpr[] {
  if (condition.kind === "logic" && condition.op === "AND") return condition.operands;
  return isLiteral(condition, true) ? [] : [condition];
}

/** The operand as an index has it: without a cast that changes no comparison. */
export function bare(operand: SqlExpr): SqlExpr {
  return operand.kind === "cast" && operand.widens ? operand.operand : operand;
}

/**
 * `ARRAY(SELECT value FROM rows …)`, in the order of the rows. The set-returning call `rows` gives
 * one column, which `value` reads as `alias.value`.
 */
export function arrayOfRows(rows: Call, alias: string, value: SqlExpr): SqlExpr {
  const columns = ["value", "position"];
  const query = select({
    items: [{ name: "value", value }],
    from: [{
      join: "inner",
      source: { kind: "function", call: rows, columns, ordinality: true },
      alias,
    }],
    orderBy: [{ by: column(alias, "position"), descending: false, nullsFirst: false }],
  });
  return { kind: "subquery", form: "array", query };
}

/** An array of what `convert` makes of each item of another. Null gives null. */
export function mapArray(
  items: SqlExpr,
  alias: string,
  convert: (item: SqlExpr) => SqlExpr,
): SqlExpr {
  return when(
    notNull(items),
    arrayOfRows(call("unnest", items), alias, convert(column(alias, "value"))),
  );
}

/** Marks the text of an error that a statement raises on purpose. */
export const RAISED = "[skerry]";

/**
 * A Boolean expression that raises an error. Plain SQL has no way to, so this casts the message. The
 * subquery keeps PostgreSQL from trying that while it plans.
 */
export function raiseError(code: string, message: string): SqlExpr {
  return cast(scalarQuery(literal(`${RAISED}${code}: ${message}${RAISED}`)), "boolean");
}
