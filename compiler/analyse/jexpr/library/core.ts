/** The functions under `::core`, by module and name. Further names are aliases. */

import { present } from "../../../../runtime/errors.ts";
import { factsOf, hostCallsLast } from "../../../plan/expressions.ts";
import { choose, type Hir, intrinsic, literal, share } from "../../../plan/hir.ts";
import { distanceBetween } from "../../../plan/intrinsics/distance.ts";
import { elementOf, membersOf, union, unionOf } from "../../../types/algebra.ts";
import {
  BOOLEAN,
  DATE,
  DATE_TIME,
  DECIMAL,
  FLOAT,
  type FunctionType,
  INTEGER,
  listOf,
  NULL,
  NUMBER,
  signature,
  STRING,
  type Type,
  UNKNOWN,
} from "../../../types/type.ts";
import {
  call,
  type Chain,
  extend,
  generic,
  type LibraryFunction,
  mapped,
  run,
  type Site,
} from "./function.ts";
import { hasTag, NONE, optionOf, someOf, toOption, wrap } from "./types.ts";

function value(type: FunctionType, expand: (site: Site, ...args: Hir[]) => Hir): LibraryFunction {
  return { role: "value", type, expand };
}

function builtIn(name: string, type: FunctionType): LibraryFunction {
  return value(type, ({ result }, ...args) => intrinsic(name, result, ...args));
}

function conjunctsOf(test: Hir): Hir[] {
  const isAnd = test.kind === "if" && test.otherwise.kind === "literal" &&
    test.otherwise.value === false;
  return isAnd ? [...conjunctsOf(test.test), ...conjunctsOf(test.then)] : [test];
}

function both(a: Hir, b: Hir): Hir {
  const callsHost = (test: Hir): boolean => factsOf(test).callsHost;
  const tests = [a, b].some(callsHost)
    ? [a, b].flatMap(conjunctsOf).sort((x, y) => Number(callsHost(x)) - Number(callsHost(y)))
    : [a, b];
  return tests.reduce((first, second) => choose(first, second, literal(false)));
}

function items(site: Site, list: Hir): Chain {
  const row = site.column("item", elementOf(list.type));
  return { lets: [], steps: [{ kind: "unwind", bind: row.variable, list }], row };
}

function collected(site: Site, chain: Chain): Hir {
  return run(chain, { kind: "collect", column: chain.row.variable }, site.result);
}

export function contains(site: Site, list: Hir, wanted: Hir): Hir {
  const chain = items(site, list);
  return run(
    extend(chain, { kind: "filter", test: intrinsic("same", BOOLEAN, chain.row, wanted) }),
    { kind: "exists" },
    BOOLEAN,
  );
}

function matchOption(given: Hir, ifSome: (content: Hir) => Hir, ifNone: Hir, type: Type): Hir {
  const content = unionOf(
    membersOf(given.type).flatMap((member) => member.kind === "Named" ? member.args : []),
  );
  return share(
    given,
    (option) =>
      choose(hasTag(option, NONE), ifNone, ifSome(intrinsic("untag", content, option)), type),
  );
}

const not = (test: Hir): Hir => intrinsic("not", BOOLEAN, test);

const ARITHMETIC = generic((T, U) => signature([T, U], union(T, U)), NUMBER);
const REAL = signature([NUMBER, NUMBER], NUMBER);
const WHOLE = signature([INTEGER, INTEGER], INTEGER);
const ORDERING = signature([NUMBER, NUMBER], BOOLEAN);
const EQUALITY = generic((T, U) => signature([T, U], BOOLEAN));
const CONNECTIVE = signature([BOOLEAN, BOOLEAN], BOOLEAN);
const STRING_TEST = signature([STRING, STRING], BOOLEAN);
const STRING_CHANGE = signature([STRING], STRING);
const OPTION_TEST = generic((T) => signature([optionOf(T)], BOOLEAN));

export const CORE: Readonly<Record<string, Readonly<Record<string, LibraryFunction>>>> = {
  math: {
    "add +": builtIn("graph.+", ARITHMETIC),
    "sub -": builtIn("graph.-", ARITHMETIC),
    "mul *": builtIn("graph.*", ARITHMETIC),
    "div /": builtIn("core.div", REAL),
    "pow ** ↑": builtIn("graph.^", REAL),
    "root": builtIn("core.root", REAL),
    "rem %": builtIn("remainder", WHOLE),
    "mod": builtIn("core.mod", WHOLE),
    "sqrt √": builtIn("graph.sqrt", signature([NUMBER], NUMBER)),
    "cbrt ∛": builtIn("graph.cbrt", signature([NUMBER], NUMBER)),
    "to_number": builtIn("cast.Float", signature([DECIMAL], FLOAT)),
  },
  cmp: {
    "gt >": builtIn("gt", ORDERING),
    "lt <": builtIn("lt", ORDERING),
    "gte >=": builtIn("ge", ORDERING),
    "lte <=": builtIn("le", ORDERING),
    "eq ==": builtIn("same", EQUALITY),
    "ne !=": value(EQUALITY, (_, a, b) => not(intrinsic("same", BOOLEAN, a, b))),
  },
  bool: {
    "and &&": value(CONNECTIVE, (_, a, b) => both(a, b)),
    "or ||": value(CONNECTIVE, (_, ...pair) => {
      const [a, b] = hostCallsLast(present(pair[0]), present(pair[1]));
      return choose(a, literal(true), b);
    }),
    "not !": builtIn("not", signature([BOOLEAN], BOOLEAN)),
  },
  vector: {
    distance: value(signature([UNKNOWN, UNKNOWN], FLOAT), (_, a, b) => distanceBetween(a, b)),
  },
  bits: {
    "and &": builtIn("core.and", WHOLE),
    "or |": builtIn("core.or", WHOLE),
    "xor ^": builtIn("core.xor", WHOLE),
    "shl <<": builtIn("core.shl", WHOLE),
    "shr >>": builtIn("core.shr", WHOLE),
    "not ~": builtIn("core.not", signature([INTEGER], INTEGER)),
  },
  string: {
    length: builtIn("size", signature([STRING], INTEGER)),
    concat: builtIn("graph.+", signature([STRING, STRING], STRING)),
    contains: builtIn("contains", STRING_TEST),
    starts_with: builtIn("startsWith", STRING_TEST),
    ends_with: builtIn("endsWith", STRING_TEST),
    matches: builtIn("graph.=~", STRING_TEST),
    to_lower: builtIn("lower", STRING_CHANGE),
    to_upper: builtIn("upper", STRING_CHANGE),
    trim: builtIn("graph.trim", STRING_CHANGE),
    replace: builtIn("replace", signature([STRING, STRING, STRING], STRING)),
    split: builtIn("graph.split", signature([STRING, STRING], listOf(STRING))),
    substring: builtIn("graph.substring", signature([STRING, INTEGER, INTEGER], STRING)),
    from: builtIn(
      "graph.toString",
      signature([union(NUMBER, BOOLEAN, STRING, DECIMAL, DATE, DATE_TIME)], STRING),
    ),
  },
  time: {
    before: builtIn("lt", generic((T) => signature([T, T], BOOLEAN), union(DATE, DATE_TIME))),
  },
  list: {
    length: builtIn("size", generic((T) => signature([listOf(T)], INTEGER))),
    concat: builtIn("concat", generic((T) => signature([listOf(T), listOf(T)], listOf(T)))),
    range: value(
      signature([INTEGER, INTEGER], listOf(INTEGER)),
      ({ result }, from, to) =>
        intrinsic("graph.range", result, from, intrinsic("graph.-", INTEGER, to, literal(1n))),
    ),
    contains: value(generic((T, U) => signature([listOf(T), U], BOOLEAN)), contains),
    map: value(
      generic((T, U) => signature([listOf(T), signature([T], U)], listOf(U))),
      (site, list, transform) => collected(site, mapped(site, items(site, list), transform)),
    ),
    filter: value(
      generic((T) => signature([listOf(T), signature([T], BOOLEAN)], listOf(T))),
      (site, list, keep) => {
        const chain = items(site, list);
        return collected(site, extend(chain, { kind: "filter", test: call(keep, chain.row) }));
      },
    ),
    fold: value(
      generic((T, U) => signature([listOf(T), U, signature([U, T], U)], U)),
      (site, list, initial, step) => {
        const [total, item] = [
          site.column("total", site.result),
          site.column("item", elementOf(list.type)),
        ];
        return {
          kind: "fold",
          list,
          initial,
          total: total.variable,
          item: item.variable,
          body: call(step, total, item),
          type: site.result,
        };
      },
    ),
  },
  option: {
    is_some: value(OPTION_TEST, (_, option) => not(hasTag(option, NONE))),
    is_none: value(OPTION_TEST, (_, option) => hasTag(option, NONE)),
    unwrap: value(
      generic((T) => signature([optionOf(T)], T)),
      ({ result }, given) =>
        share(given, (option) =>
          intrinsic(
            "require",
            result,
            not(hasTag(option, NONE)),
            intrinsic("untag", union(result, NULL), option),
            literal("Cannot unwrap None"),
          )),
    ),
    unwrap_or: value(
      generic((T) => signature([optionOf(T), T], T)),
      ({ result }, option, fallback) => matchOption(option, (content) => content, fallback, result),
    ),
    map: value(
      generic((T, U) => signature([optionOf(T), signature([T], U)], optionOf(U))),
      ({ result }, option, transform) =>
        matchOption(
          option,
          (content) => {
            const changed = call(transform, content);
            return wrap(someOf(changed.type), changed);
          },
          wrap(NONE, literal(null)),
          result,
        ),
    ),
    from_nullable: value(
      generic((T) => signature([union(NULL, T)], optionOf(T))),
      (_, given) => toOption(given),
    ),
  },
};
