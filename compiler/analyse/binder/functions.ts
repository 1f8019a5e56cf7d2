/** The functions that text queries can call, by their names in lower case. */

import { AGGREGATE_ENTRIES } from "../../plan/intrinsics/aggregates.ts";
import { DATABASE_FUNCTIONS } from "../../plan/intrinsics/database_functions.ts";
import { INTRINSICS } from "../../plan/intrinsics/table.ts";

const SPELLED: string[] = [];

function entry(name: string, meaning: string): [string, string] {
  SPELLED.push(name);
  return [name.toLowerCase(), meaning];
}

/** Reads `name` and `name=intrinsic`. */
function table(pairs: string): Map<string, string> {
  return new Map(
    pairs.trim().split(/\s+/).map((pair) => {
      const [name = pair, intrinsic = name] = pair.split("=");
      return entry(name, intrinsic);
    }),
  );
}

function namedAfter(prefix: string): [string, string][] {
  return Object.keys({ ...INTRINSICS, ...DATABASE_FUNCTIONS }).filter((name) =>
    name.startsWith(prefix) && /^[\w.]+$/.test(name) && !/^sql\.i?like$/.test(name) &&
    // Such a function is the graph dialect's, and PostgreSQL's only for some operands.
    (name in INTRINSICS || !(name.replace("sql.", "graph.") in INTRINSICS))
  )
    .map((name) => entry(name.slice(prefix.length), name));
}

const SHARED = table(`
  abs sign coalesce nullif greatest least size isEmpty head last tail reverse keys properties id elementId=id labels type
  validFrom validTo recordedFrom recordedTo nodes relationships length lower upper toLower=lower toUpper=upper replace
  distance rand=random random randomUuid gen_random_uuid=randomUuid mod=remainder starts_with=startsWith char_length=size
  character_length=size cardinality=size
`);

const GRAPH = new Map([...namedAfter("graph."), ...table("ceiling=graph.ceil")]);

const SQL = new Map([
  ...namedAfter("sql."),
  ...table(`
  substring=sql.substr position=sql.strpos ceiling=sql.ceil pow=sql.power trim=sql.btrim now=graph.datetime current_timestamp=graph.datetime
  statement_timestamp=graph.datetime current_date=graph.date localtimestamp=graph.localdatetime current_time=graph.localtime
  row_to_json=sql.to_json
`),
]);

/** The statement's own dialect decides where both have a function of one name. */
export function intrinsicNamed(name: string, sql: boolean): string | undefined {
  const plain = name.replace(/^(\w+)\.(transaction|statement|realtime)$/, "$1");
  return SHARED.get(plain) ?? (sql ? SQL : GRAPH).get(plain) ?? (sql ? GRAPH : SQL).get(plain);
}

/** The shared functions that PostgreSQL has too. */
const POSTGRES_SHARED = new Set(
  `abs sign coalesce nullif greatest least isempty reverse length lower upper replace random mod
   gen_random_uuid starts_with char_length character_length cardinality`.split(/\s+/),
);

/** Whether the dialect has a function of this name itself, which one of the database can only overload. */
export function isBuiltIn(name: string, sql: boolean): boolean {
  return sql ? SQL.has(name) || POSTGRES_SHARED.has(name) : SHARED.has(name) || GRAPH.has(name);
}

const AGGREGATES = new Map([
  ...Object.keys(AGGREGATE_ENTRIES).map((name) => entry(name, name)),
  ...table(`
  avg stdev=stddev_samp stdevp=stddev_pop stddev=stddev_samp variance=var_samp percentileCont=percentile_cont
  percentileDisc=percentile_disc every=bool_and jsonb_agg=json_agg
`),
]);

export function aggregateNamed(name: string, sql: boolean): string | undefined {
  return name === "avg"
    ? `${sql ? "sql" : "graph"}.avg`
    : name.includes(".")
    ? undefined
    : AGGREGATES.get(name);
}

/** For suggestions, spelled as the manual has them. */
export function functionNames(): string[] {
  return [
    ...SPELLED,
    "exists",
    "startNode",
    "endNode",
    "array_length",
  ];
}
