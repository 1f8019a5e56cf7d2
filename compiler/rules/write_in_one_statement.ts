/**
 * Turns the clauses that write to the user's tables, or to the present of the store, into row writes, which the backend can send as
 * one statement together with the reads that feed them.
 *
 *     scan t; filter t.id = $id; update t {n: t.n + 1}
 *       →   oneStatement (scan t; filter t.id = $id; updateRow Task (n = t.n + 1))
 *
 * The rule leaves a query alone if its clauses conflict, as in `SET a.n = 1, b.n = a.n` where `a` and
 * `b` may be one row, or if it reads between two writes. The runtime then applies the clauses in
 * memory, and sends their changes in a transaction.
 */

import type { Tail } from "../../runtime/bundle/steps.ts";
import { present } from "../../runtime/errors.ts";
import { isStored } from "../catalog/store_mappings.ts";
import { hasTables } from "../catalog/tables.ts";
import { asAlias } from "../plan/column_usage.ts";
import type { PlanContext } from "../plan/context.ts";
import { listPropertyReads } from "../plan/equalities.ts";
import {
  asExpression,
  factsOf,
  factsOfNodes,
  freeVariablesOf,
  visitExpressions,
} from "../plan/expressions.ts";
import type { Hir, Plan, PlanNode, Variable } from "../plan/hir.ts";
import type { Pipeline } from "../plan/nodes.ts";
import { originOf, withOrigin } from "../plan/origins.ts";
import { derivePropertiesOfList, isKey } from "../plan/properties.ts";
import {
  columnsBoundBy,
  isFetchKind,
  isWrite,
  looksAtAllRows,
  mapTail,
  visitSteps,
} from "../plan/walk.ts";
import { findWriteUsage } from "../plan/write_usage.ts";
import { BOOLEAN } from "../types/type.ts";
import { checkTablesAreApart, ReadChecker, UniquenessChecker } from "./writes/conflicts.ts";
import { Conflict, conflict } from "./writes/pending_row.ts";
import { RowWriteBuilder } from "./writes/row_writes.ts";

/** Each write passes all earlier columns on, so a script that sets a whole graph up is faster in memory. */
const MOST_STORE_WRITES = 16;

function fetchesRows(node: PlanNode): boolean {
  return node.kind !== "map" &&
    factsOfNodes([node]).nodeKinds.values().some((kind) => isFetchKind(kind));
}

/** Lists the variables that a write reads, apart from its period and the key of a merge. */
function listInputs(node: PlanNode): Variable[] {
  switch (node.kind) {
    case "map":
      return [...freeVariablesOf(node.value)];
    case "createVertex":
      return [...freeVariablesOf(node.properties)];
    case "createEdge":
      return [node.source, node.target, ...freeVariablesOf(node.properties)];
    case "update":
      return node.changes.flatMap((change) => [
        ...freeVariablesOf(change.target),
        ...change.kind === "properties" ? freeVariablesOf(change.value) : [],
      ]);
    case "delete":
      return [...node.targets];
    case "merge":
      return [...node.create.steps, ...node.onCreate, ...node.onMatch].flatMap(listInputs);
    case "flush":
      return [];
    default:
      return [...factsOfNodes([node]).freeVariables];
  }
}

/** Finds the nodes that the row writes and the results depend on. */
function findNeededNodes(
  nodes: readonly PlanNode[],
  results: Iterable<Variable>,
  needsPeriods: boolean,
): Set<PlanNode> {
  const used = new Set(results);
  const needed = new Set<PlanNode>();
  for (const node of nodes.toReversed()) {
    if (node.kind === "map" && !used.has(node.bind) && !factsOf(node.value).isVolatile) continue;
    needed.add(node);
    for (const variable of listInputs(node)) used.add(variable);
    if (needsPeriods && "portion" in node && node.portion) {
      used.add(node.portion.from).add(node.portion.to);
    }
  }
  return needed;
}

/** Whether the runtime can compute the value as a parameter of the statement. */
function isPlainArithmetic(value: Hir): boolean {
  let isPlain = !factsOf(value).isVolatile;
  visitExpressions(value, ({ kind }) => {
    isPlain &&= !["host", "database", "pipeline", "fold", "if"].includes(kind);
  });
  return isPlain;
}

/** In SQL, a row that joins with several others is changed once. PostgreSQL sees to that itself. */
function isDistinctOnTarget(node: PlanNode, writes: readonly PlanNode[]): boolean {
  const [key, other] = node.kind === "distinct" ? node.keys : [];
  const targets = writes.flatMap((write) =>
    write.kind === "update"
      ? write.changes.flatMap(({ target }) => asAlias(target) ?? [])
      : write.kind === "delete"
      ? write.targets
      : []
  );
  return key !== undefined && !other && targets.includes(key);
}

function rewritePipeline({ steps, tail }: Pipeline<Variable, Hir>, cx: PlanContext): PlanNode[] {
  const first = steps.findIndex(isWrite);
  const end = steps.findLastIndex(isWrite) + 1;
  const rest = steps.slice(end);
  const after: Hir = { kind: "pipeline", pipeline: { steps: rest, tail }, type: BOOLEAN };
  const needed = findNeededNodes(steps.slice(0, end), freeVariablesOf(after), cx.hasOneVersion);

  // What comes before the first read of data runs in the interpreter, and gives the input rows.
  const data = steps.findIndex((node) => isWrite(node) || fetchesRows(node));
  const start = 1 +
    steps.slice(0, data).findLastIndex((node) =>
      node.kind !== "map" || (needed.has(node) && !isPlainArithmetic(node.value))
    );
  const leading = steps.slice(0, start);
  const isBatch = leading.some(({ kind }) => kind !== "map");
  const clauses = steps.slice(first, end);
  const reads = steps.slice(start, first).filter((node) =>
    needed.has(node) && !(cx.sql && !cx.hasOneVersion && isDistinctOnTarget(node, clauses))
  );
  const hasNestedWrite = [...leading, ...reads, ...rest].some((node) =>
    factsOfNodes([node]).nodeKinds.values().some((kind) => isWrite({ kind }))
  );
  if (first < 0 || hasNestedWrite || (isBatch && reads.some(looksAtAllRows))) conflict();
  if (clauses.some((node) => "portion" in node && node.portion?.dated)) conflict();

  const builder = new RowWriteBuilder(cx, reads);
  for (const node of clauses.filter((each) => needed.has(each))) builder.add(node);
  const binds = [...new Set(columnsBoundBy(steps.slice(0, end)))]
    .filter((column) => freeVariablesOf(after).has(column));
  const columns = builder.finish(binds);

  const properties = derivePropertiesOfList(cx, reads);
  const isSingleRow = isKey(properties, []);
  const givesRows = rest.some(({ kind }) => kind !== "map") || tail.kind !== "rows" ||
    tail.columns.length > 0;
  if (builder.rows.some(({ mapped }) => isStored(mapped) !== cx.hasOneVersion)) conflict();
  if (cx.hasOneVersion && builder.rows.length > MOST_STORE_WRITES) conflict();
  checkTablesAreApart(cx, builder.rows, isSingleRow && !isBatch);
  const uniqueness = new UniquenessChecker(cx, properties, isBatch);
  // A SQL statement sees a table's rows as they were before it, which is what the row writes do.
  if (!cx.sql || cx.hasOneVersion) {
    const checker = new ReadChecker(builder);
    for (const expression of builder.expressions) checker.checkExpression(expression);
    for (const column of binds) checker.checkVariable(column, listResultReads(rest, tail, column));
    for (const row of builder.rows) uniqueness.check(row, builder.rows.length === 1 && !givesRows);
  }

  const direct = [...reads, ...builder.nodes, ...uniqueness.assumptions];
  const node: PlanNode = {
    kind: "oneStatement",
    direct: { steps: direct, columns },
    otherwise: { steps: steps.slice(start, end), columns: binds },
    binds,
    isSingleRow,
    givesRows,
  };
  return [...leading, withOrigin(node, originOf(present(steps[first]))), ...rest];
}

/** Lists the properties of a column that the nodes after the writes read, unless they use all of it. */
function listResultReads(
  rest: readonly PlanNode[],
  tail: Tail<Variable>,
  column: Variable,
): string[] | undefined {
  let isWhole = false;
  const use = (variable: Variable): boolean => isWhole ||= variable === column;
  visitSteps(rest, { use });
  mapTail(tail, use);
  return isWhole ? undefined : listPropertyReads(asExpression(rest), column);
}

export function writeInOneStatement(plan: Plan, cx: PlanContext): Plan {
  function rewrite(hir: Hir): Hir {
    if (hir.kind === "let") return { ...hir, body: rewrite(hir.body) };
    if (hir.kind !== "pipeline") conflict();
    return { ...hir, pipeline: { ...hir.pipeline, steps: rewritePipeline(hir.pipeline, cx) } };
  }

  const writes = factsOf(plan.body).nodeKinds.values().some((kind) => isWrite({ kind }));
  if (!cx.automatic || !writes || cx.schema.vertices.size === 0) return plan;
  try {
    cx.hasOneVersion = !hasTables(cx.schema) || findWriteUsage(plan, cx).writesStore;
    return { ...plan, body: rewrite(plan.body) };
  } catch (error) {
    if (error instanceof Conflict) return plan;
    throw error;
  } finally {
    cx.hasOneVersion = false;
  }
}
