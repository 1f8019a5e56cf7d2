/** Functions of numbers. */

import { fail } from "../../errors.ts";
import { isNumeric } from "../../values/compare.ts";
import { Decimal } from "../../values/decimal.ts";
import {
  asFloat,
  asInteger,
  checkedInteger,
  roundToEven,
  wrongType,
} from "../../values/operands.ts";
import type { Value } from "../../values/value.ts";
import { asDecimal, divisionByZero, inFloatRange } from "./arithmetic.ts";
import { allStrict, type Implementation, type Implementations } from "./intrinsic.ts";

/** Named alike in openCypher, PostgreSQL and JavaScript. */
export const FLOAT_FUNCTIONS = [
  "sin",
  "cos",
  "tan",
  "asin",
  "acos",
  "atan",
  "exp",
  "sqrt",
  "cbrt",
  "log",
  "log10",
] as const;

function ofFloat(run: (x: number) => number): Implementation {
  return (x) => run(asFloat(x));
}

/** SQL's rounding keeps the type of its operand. */
function rounding(
  decimal: (x: Decimal, scale: number) => Decimal,
  float: (x: number) => number,
): Implementation {
  return (x, digits?: Value) => {
    if (!isNumeric(x)) return wrongType("a number", x);
    if (digits === undefined) {
      return typeof x === "bigint" ? x : typeof x === "number" ? float(x) : decimal(x, 0);
    }
    const rounded = decimal(asDecimal(x), Number(asInteger(digits)));
    return typeof x === "number" ? rounded.toNumber() : rounded;
  };
}

/** Where openCypher gives NaN or an infinity, SQL fails. */
function inDomain(name: string, run: (...args: number[]) => number): Implementation {
  return (...values) => {
    const args = values.map(asFloat);
    const result = run(...args);
    const outside = (Number.isNaN(result) || result === -Infinity) && args.every(Number.isFinite);
    return outside
      ? fail("value/argument", `${name}(${args.join(", ")}) is not defined`)
      : inFloatRange(result, ...args);
  };
}

export const MATHS: Implementations = allStrict({
  ...Object.fromEntries(FLOAT_FUNCTIONS.map((name) => [`graph.${name}`, ofFloat(Math[name])])),
  abs(x): Value {
    if (typeof x === "bigint") return checkedInteger(x < 0n ? -x : x);
    return x instanceof Decimal ? x.abs() : Math.abs(asFloat(x));
  },
  sign: (x) => BigInt(Math.sign(asFloat(x)) || 0),
  "graph.ceil": ofFloat(Math.ceil),
  "graph.floor": ofFloat(Math.floor),
  "graph.round"(x, digits?: Value): Value {
    const float = asFloat(x);
    if (digits === undefined || digits === 0n || !Number.isFinite(float)) {
      return Math.floor(float + 0.5);
    }
    return Decimal.parse(String(float))?.round(Number(asInteger(digits))).toNumber() ?? float;
  },
  "graph.cot": ofFloat((x) => 1 / Math.tan(x)),
  "graph.haversin": ofFloat((x) => (1 - Math.cos(x)) / 2),
  "graph.degrees": ofFloat((x) => x * 180 / Math.PI),
  "graph.radians": ofFloat((x) => x * Math.PI / 180),
  "graph.atan2": (y, x) => Math.atan2(asFloat(y), asFloat(x)),
  "graph.isNaN": (x) => Number.isNaN(asFloat(x)),
  "graph.pi": () => Math.PI,
  "graph.e": () => Math.E,
  random: () => Math.random(),
  randomUuid: () => crypto.randomUUID(),
  "sql.round": rounding((x, scale) => x.round(scale), roundToEven),
  "sql.trunc": rounding((x, scale) => x.truncate(scale), Math.trunc),
  "sql.ceil": rounding((x) => x.ceil(), Math.ceil),
  "sql.floor": rounding((x) => x.floor(), Math.floor),
  "sql.sqrt": inDomain("sqrt", Math.sqrt),
  "sql.exp": inDomain("exp", Math.exp),
  "sql.ln": inDomain("ln", Math.log),
  "sql.log": inDomain(
    "log",
    (a, b?: number) => b === undefined ? Math.log10(a) : Math.log(b) / Math.log(a),
  ),
  "sql.power": inDomain("power", Math.pow),
  "sql.div": (a, b) => checkedInteger(asInteger(a) / (asInteger(b) || divisionByZero())),
});
