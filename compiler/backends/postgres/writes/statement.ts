/** Finishes a statement that writes: what it returns, its parameters, and what the runtime checks first. */

import type { PostgresIsland, Term } from "../../../../runtime/bundle/format.ts";
import { namedTemplate } from "../../../../runtime/bundle/statement.ts";
import { CHECK_RESULT, LIST_WRITTEN } from "../../../../runtime/bundle/writes.ts";
import {
  binary,
  call,
  cast,
  column,
  literal,
  not,
  or,
  raiseError,
  TRUE,
  when,
} from "../../../../sql/build.ts";
import { printStatement } from "../../../../sql/print.ts";
import { prune } from "../../../../sql/prune.ts";
import type { SelectItem, SqlExpr } from "../../../../sql/tree.ts";
import type { IslandContent, Site } from "../../backend.ts";
import { WHOLE } from "../../demand.ts";
import type { OutsideTerm } from "../../terms.ts";
import { INPUT } from "../context.ts";
import { constant } from "../expressions/symbolic.ts";
import {
  arrayParameter,
  linksOf,
  listColumnUses,
  listParameters,
  Outputs,
  termOf,
} from "../statement.ts";
import { type Draft, needsInputRow } from "./claim.ts";

const SAFE_INTEGER = BigInt(Number.MAX_SAFE_INTEGER);

/** Tests for a value that the runtime could not hand to the application. */
function testUnrepresentable(value: SqlExpr, wire: string, site: Site): SqlExpr | undefined {
  if (wire === "int8" && site.integers === "number") {
    return or(
      binary(value, ">", literal(SAFE_INTEGER)),
      binary(value, "<", literal(-SAFE_INTEGER)),
    );
  }
  if (wire === "numeric") return binary(cast(value, "text"), "~", literal("[NI]"));
  return /^(date|timestamp|timestamptz)$/.test(wire) ? not(call("isfinite", value)) : undefined;
}

type Own = Pick<NonNullable<PostgresIsland["write"]>, "givesRows" | "isLast" | "otherwise">;

export function finishWrite(draft: Draft, site: Site, own: Own): IslandContent {
  const { cx, checks, arrays } = draft;
  const links = linksOf(site);
  const selected = new Outputs(cx, links);
  const outputs = [...draft.results].map(([value, sym]) => ({
    register: site.register(value),
    value: selected.term(sym, WHOLE),
  }));
  const isPaired = draft.results.values().some((sym) => needsInputRow(cx, sym));
  const ordinal = isPaired ? selected.position(column(INPUT, "ordinal")) : undefined;
  const count = draft.count && selected.position(draft.count);
  if (own.givesRows && selected.exprs.length === 0) selected.position(TRUE);
  const items: SelectItem[] = selected.exprs.map((value, i) => ({ name: `c${i + 1}`, value }));
  if (draft.written) {
    const row = { ...call("row_number"), over: { partitionBy: [], orderBy: [] } };
    const value = own.givesRows ? when(binary(row, "=", literal(1)), draft.written) : draft.written;
    items.push({ name: "written", value, optional: LIST_WRITTEN });
  }
  const tests = [...selected.wires].flatMap(([value, wire]) =>
    testUnrepresentable(value, wire, site) ?? []
  );
  if (own.isLast && tests.length > 0) {
    const failure = raiseError("value/unrepresentable", "The result cannot be returned");
    items.push({ name: "checked", value: when(or(...tests), failure), optional: CHECK_RESULT });
  }

  // Even if the statement reads nothing of the input rows, one array must say how many there are.
  const dummy = arrays && cx.inputParameter(constant(true), "boolean");
  const perRow = [...cx.parameters].filter(([, { sql }]) => sql.kind === "column");
  for (
    const [key, { wire }] of perRow.toSorted(([, a], [, b]) =>
      Number(b.sql === dummy) - Number(a.sql === dummy)
    )
  ) {
    arrays?.set(key, arrayParameter(key, wire));
  }
  const carried = [...arrays ? [...arrays.keys(), "ordinal"] : []]
    .map((name) => ({ name, value: column(INPUT, name) }));
  const { query, read } = prune(draft.build(items, carried));
  const printed = printStatement(query, [], { lock: draft.lock });
  const toTerm = (term: OutsideTerm): Term => {
    links.require(term, WHOLE);
    return termOf(term, links);
  };
  return {
    backend: "postgres",
    statement: namedTemplate(site.query, printed),
    parameters: listParameters(cx, printed, [...arrays?.keys() ?? []], links),
    columns: listColumnUses(cx, read),
    ordinal,
    outputs,
    write: {
      ...own,
      requirements: [
        ...new Map(draft.requirements.map((each) => [JSON.stringify(each), each])).values(),
      ],
      assumptions: checks.assumptions.map(toTerm),
      distinct: checks.distinct.map((terms) => terms.map(toTerm)),
      switches: checks.switches.map(({ name, test }) => ({ name, test: toTerm(test) })),
      anyOf: checks.anyOf,
      count,
      writtenIds: draft.written && selected.exprs.length,
    },
  };
}
