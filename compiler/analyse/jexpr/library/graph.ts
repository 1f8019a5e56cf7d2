/** The functions under `::graph`, by module and name. */

import { farEnd, isTable, unknownName } from "../../../catalog/catalog.ts";
import type { Direction, Schema } from "../../../catalog/schema.ts";
import type { Problem } from "../../../diagnostics/diagnostic.ts";
import { choose, type Hir, intrinsic, literal, share, type Variable } from "../../../plan/hir.ts";
import { PRESENT, type Time } from "../../../plan/nodes.ts";
import { nullable } from "../../../types/algebra.ts";
import {
  ANY_VERTEX,
  BOOLEAN,
  DATE_TIME,
  type FunctionType,
  INTEGER,
  listOf,
  signature,
  STRING,
  structOf,
  type Type,
  UNKNOWN,
} from "../../../types/type.ts";
import { contains } from "./core.ts";
import {
  call,
  type Chain,
  extend,
  generic,
  graphOf,
  type LibraryFunction,
  mapped,
  nameIn,
  rowType,
  run,
  type Site,
  type StaticName,
  timeOfChain,
} from "./function.ts";
import { PATHS } from "./paths.ts";
import {
  AXES,
  decisionTime,
  entityOf,
  EXCLUSIVE,
  hasTag,
  INCLUSIVE,
  interval,
  JSON_PATH,
  optionOf,
  PINNED_TRANSACTION_TIME,
  TIMESTAMP,
  toOption,
  transactionTime,
  VERSIONED_URL,
  wrap,
} from "./types.ts";

const field = (of: Hir, name: string, type: Type = UNKNOWN): Hir =>
  intrinsic("field", type, of, literal(name));
const untag = (of: Hir): Hir => intrinsic("untag", UNKNOWN, of);

function struct(fields: Record<string, Hir>): Hir {
  const entries = Object.entries(fields);
  const type = structOf(entries.map(([name, { type }]) => [name, type]));
  return intrinsic("struct", type, ...entries.flatMap(([name, value]) => [literal(name), value]));
}

/** Rounded up, since a version's start is: what was just written must be found. */
const NOW_AXES = ((): Hir => {
  const millis = intrinsic("graph.timestamp", INTEGER, { kind: "now", type: DATE_TIME });
  const now = wrap(TIMESTAMP, intrinsic("graph.+", INTEGER, millis, literal(1n)));
  const instant = wrap(
    interval(INCLUSIVE, INCLUSIVE),
    struct({ start: wrap(INCLUSIVE, now), end: wrap(INCLUSIVE, now) }),
  );
  return wrap(
    PINNED_TRANSACTION_TIME,
    struct({
      pinned: wrap(transactionTime(TIMESTAMP), now),
      variable: wrap(decisionTime(instant.type), instant),
    }),
  );
})();

/** Either axis may be the pinned one, so each becomes a period; a pin is one microsecond long. */
function timeOf(given: Hir): Pick<Chain, "lets"> & { time: Time<Variable> } {
  if (given === NOW_AXES) return { lets: [], time: PRESENT };
  const axes: Hir = { kind: "variable", variable: { name: "axes" }, type: given.type };
  const lets: [Variable, Hir][] = [[axes.variable, given]];
  const instant = (wrapped: Hir, justAfter: Hir): Hir =>
    intrinsic("core.bound", nullable(DATE_TIME), untag(untag(wrapped)), justAfter);

  function end(axis: "valid" | "recorded", side: "start" | "end"): Variable {
    const bound = field(field(axes, "variable"), side);
    const ranged = instant(bound, hasTag(bound, side === "start" ? EXCLUSIVE : INCLUSIVE));
    const pinned = instant(field(axes, "pinned"), literal(side === "end"));
    const [then, otherwise] = axis === "valid" ? [ranged, pinned] : [pinned, ranged];
    const variable = { name: `${axis}_${side}` };
    lets.push([variable, choose(hasTag(axes, PINNED_TRANSACTION_TIME), then, otherwise)]);
    return variable;
  }
  const [valid, recorded] = (["valid", "recorded"] as const).map((
    axis,
  ) => ({ kind: "during", from: end(axis, "start"), to: end(axis, "end") } as const));
  return { lets, time: { valid: valid ?? PRESENT.valid, recorded: recorded ?? PRESENT.recorded } };
}

function vertices(dated: boolean): LibraryFunction {
  const type = (element: Type): FunctionType =>
    signature(dated ? [STRING, AXES] : [STRING], graphOf(element));
  const typeFor = ({ text, span }: StaticName, schema: Schema): FunctionType | Problem => {
    if (dated && isTable(schema, text)) {
      return {
        code: "check/no-history",
        span,
        message: `${text} is a table, and has no history`,
        help: "Use ::graph::head::vertices",
      };
    }
    return unknownName(schema, "label", text, span) ?? type({ kind: "Vertex", choices: [[text]] });
  };
  return {
    role: "head",
    type: type(ANY_VERTEX),
    named: { position: 0, type: typeFor },
    expand(site, label, axes = NOW_AXES): Chain {
      const row = site.column("vertex", rowType(site));
      const { lets, time } = timeOf(axes);
      return {
        lets,
        row,
        steps: [{ kind: "scan", bind: row.variable, choices: [[nameIn(label)]], time }],
      };
    },
  };
}

function traversal(direction: Direction): LibraryFunction {
  const type = (element: Type): FunctionType =>
    signature([graphOf(ANY_VERTEX), STRING], graphOf(element));
  return {
    role: "body",
    type: type(ANY_VERTEX),
    named: {
      position: 1,
      type: ({ text, span }, schema) =>
        unknownName(schema, "edge type", text, span) ??
          type({ kind: "Vertex", choices: farEnd(schema, [[]], [text], direction) }),
    },
    expand(site, chain, name): Chain {
      const types = [nameIn(name)];
      const [edge, row] = [
        site.column("edge", { kind: "Edge", types }),
        site.column("vertex", rowType(site)),
      ];
      const time = timeOfChain(chain);
      const from = chain.row.variable;
      return {
        ...extend(chain, {
          kind: "expand",
          from,
          edge: edge.variable,
          to: row.variable,
          types,
          direction,
          choices: [[]],
          time,
        }),
        row,
      };
    },
  };
}

function sorting(descending: boolean): LibraryFunction {
  return {
    role: "body",
    type: generic((T, U) => signature([graphOf(T), signature([T], U)], graphOf(T))),
    expand(site, chain, key): Chain {
      const keyed = mapped(site, chain, key);
      return {
        ...extend(keyed, {
          kind: "sort",
          keys: [{ column: keyed.row.variable, descending, nullsFirst: descending }],
        }),
        row: chain.row,
      };
    },
  };
}

function slicing(part: "skip" | "limit"): LibraryFunction {
  return {
    role: "body",
    type: generic((T) => signature([graphOf(T), INTEGER], graphOf(T))),
    expand(_, chain, count): Chain {
      const variable = { name: part };
      const checked = share(
        count,
        (n) =>
          intrinsic(
            "require",
            INTEGER,
            intrinsic("ge", BOOLEAN, n, literal(0n)),
            n,
            literal(`The ${part} must not be negative`),
          ),
      );
      const sliced = extend(chain, {
        kind: "slice",
        skip: undefined,
        limit: undefined,
        [part]: variable,
      });
      return { ...sliced, lets: [...chain.lets, [variable, checked]] };
    },
  };
}

function tail(
  result: (element: Type) => Type,
  expand: (site: Site, chain: Chain) => Hir,
): LibraryFunction {
  return { role: "tail", type: generic((T) => signature([graphOf(T)], result(T))), expand };
}

export const GRAPH: Readonly<Record<string, Readonly<Record<string, LibraryFunction>>>> = {
  head: {
    entities: {
      role: "head",
      type: signature([AXES], graphOf(entityOf(UNKNOWN))),
      expand(site, axes): Chain {
        const row = site.column("entity", rowType(site));
        const { lets, time } = timeOf(axes);
        return { lets, row, steps: [{ kind: "entities", bind: row.variable, time }] };
      },
    },
    vertices: vertices(false),
    vertices_at: vertices(true),
  },
  body: {
    filter: {
      role: "body",
      type: generic((T) => signature([graphOf(T), signature([T], BOOLEAN)], graphOf(T))),
      expand: (_, chain, keep) => extend(chain, { kind: "filter", test: call(keep, chain.row) }),
    },
    map: {
      role: "body",
      type: generic((T, U) => signature([graphOf(T), signature([T], U)], graphOf(U))),
      expand: mapped,
    },
    distinct: {
      role: "body",
      type: generic((T) => signature([graphOf(T)], graphOf(T))),
      expand: (_, chain) => extend(chain, { kind: "distinct", keys: [chain.row.variable] }),
    },
    outgoing: traversal("out"),
    incoming: traversal("in"),
    adjacent: traversal("both"),
    ...PATHS,
    sort: sorting(false),
    sort_descending: sorting(true),
    skip: slicing("skip"),
    limit: slicing("limit"),
  },
  tail: {
    collect: tail(
      listOf,
      ({ result }, chain) => run(chain, { kind: "collect", column: chain.row.variable }, result),
    ),
    exists: tail(() => BOOLEAN, (_, chain) => run(chain, { kind: "exists" }, BOOLEAN)),
    first: tail(
      optionOf,
      (_, chain) =>
        toOption(
          run(chain, { kind: "first", column: chain.row.variable }, nullable(chain.row.type)),
        ),
    ),
    count: tail(() => INTEGER, (site, chain) => {
      const bind = site.column("count", INTEGER).variable;
      const aggregations = [{
        bind,
        name: "count",
        args: [],
        distinct: false,
        filter: undefined,
        orderBy: [],
      }];
      return run(extend(chain, { kind: "aggregate", keys: [], aggregations }), {
        kind: "first",
        column: bind,
      }, INTEGER);
    }),
  },
  entity: {
    is_of_type: {
      role: "value",
      type: generic((T) => signature([entityOf(T), INTEGER, VERSIONED_URL], BOOLEAN)),
      // The store knows no inheritance between types, so every depth gives the same answer.
      expand: (site, entity, _depth, url) =>
        contains(
          site,
          field(field(entity, "metadata"), "entity_type_ids", listOf(VERSIONED_URL)),
          url,
        ),
    },
    property: {
      role: "value",
      type: generic((T) => signature([entityOf(T), JSON_PATH], optionOf(UNKNOWN))),
      expand: (_, entity, path) =>
        toOption(intrinsic("dig", UNKNOWN, field(entity, "properties"), path)),
    },
  },
  vertex: {
    id: {
      role: "value",
      type: signature([ANY_VERTEX], STRING),
      expand: (_, vertex) => intrinsic("id", STRING, vertex),
    },
  },
  tmp: {
    decision_time_now: { role: "value", type: signature([], AXES), expand: () => NOW_AXES },
  },
};
