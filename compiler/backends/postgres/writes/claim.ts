/** Claims all the writes of a query, with the reads before them and the projection after, as one statement. */

import type { PlanStep } from "../../../../runtime/bundle/format.ts";
import type { Requirement } from "../../../../runtime/bundle/writes.ts";
import { present } from "../../../../runtime/errors.ts";
import { listDetachments } from "../../../../runtime/storage/tables/foreign_keys.ts";
import { bare, binary, cast, column, scalarQuery, select } from "../../../../sql/build.ts";
import { aliasesReadBy } from "../../../../sql/prune.ts";
import type { RowLock, SelectItem, SqlExpr, SqlStatement, Write } from "../../../../sql/tree.ts";
import { tableSchemaOf } from "../../../catalog/tables.ts";
import {
  allBlocks,
  type Body,
  freeValuesOf,
  isEffect,
  isRepeatable,
  type MirStep,
  sizeOf,
  type ValueId,
} from "../../../mir/mir.ts";
import { isFetch, mapTail, visitSteps } from "../../../plan/walk.ts";
import {
  type AmongInputs,
  isRowWrite,
  type OneStatement,
  type RowWrite,
} from "../../../plan/write_nodes.ts";
import { sortsInDatabase } from "../../../types/database_types.ts";
import {
  type Claim,
  listFallbackSteps,
  type Offer,
  type Site,
  type Surroundings,
} from "../../backend.ts";
import type { OutsideTerm } from "../../terms.ts";
import { Context, INPUT } from "../context.ts";
import { foldBody, outsideValue } from "../expressions/fold.ts";
import { scalarOf } from "../expressions/lower.ts";
import { attempt, Refusal, refuse, sqlIn, type Sym } from "../expressions/symbolic.ts";
import { foldOptions, foldStep, foldVolatileStep } from "../relations/operators.ts";
import { addFilter, lookUpIn, type Relation, unit, withColumns } from "../relations/relation.ts";
import { touchesData } from "../stages.ts";
import { arrayParameter } from "../statement.ts";
import type { WriteChain } from "./chain.ts";
import { foldSingleWrite, foldUpsert, type SingleWrite } from "./single.ts";
import { finishWrite } from "./statement.ts";
import { StoreChain } from "./store_chain.ts";
import { TableChain } from "./table_chain.ts";
import { InputChecks, WriteFolder } from "./values.ts";

type Node = OneStatement<ValueId, Body>;
type MirRowWrite = RowWrite<ValueId, Body>;

/** A statement that lacks only the list of what it returns. */
export interface Draft {
  readonly cx: Context;
  readonly checks: InputChecks;
  readonly requirements: readonly Requirement[];
  /** The values that are read after the statement. */
  readonly results: ReadonlyMap<ValueId, Sym>;
  /** How many of the steps after the node it computes too. */
  readonly projected: number;
  /** The arrays of the input rows, which are filled in once all are known. */
  readonly arrays: Map<string, SqlExpr> | undefined;
  /** Gives the number of rows written, if the command tag does not. */
  readonly count: SqlExpr | undefined;
  readonly lock: RowLock | undefined;
  /** For a write to the store: gives the ids of the elements. */
  readonly written?: SqlExpr | undefined;
  build(items: readonly SelectItem[], carried: readonly SelectItem[]): SqlStatement;
}

/** Lists the values that the steps and the tail read. */
function listUsedValues(steps: readonly MirStep[], tail: Offer["tail"]): Set<ValueId> {
  const used = new Set<ValueId>();
  visitSteps(steps, {
    use: (value) => used.add(value),
    body: (body) => freeValuesOf(body).forEach((value) => used.add(value)),
  });
  if (tail) mapTail(tail, (value) => used.add(value));
  return used;
}

/** After a graph query's writes, a subquery or a function must see them, which `RETURNING` does not. */
function readsData({ schema }: Surroundings, body: Body): boolean {
  return allBlocks(body).some(({ statements, terminator }) =>
    isEffect(terminator) ||
    statements.some(({ op }) =>
      op.kind === "database" && schema.databaseFunctions.has(op.operation.name)
    )
  );
}

class Drafter {
  readonly cx: Context;
  readonly folder: WriteFolder;
  readonly arrays: Map<string, SqlExpr> | undefined;

  constructor(readonly node: Node, readonly offer: Offer, readonly site: Site) {
    this.cx = new Context(site.around);
    this.cx.isOneInput = offer.alone;
    this.folder = new WriteFolder(this.cx, new InputChecks());
    this.arrays = offer.alone ? undefined : new Map();
  }

  draftSingle(): Draft {
    const [write, other] = this.node.direct.steps.filter(isRowWrite);
    if (!write || other || this.#detaches(write)) return refuse("there are several writes");
    const [rows, later] = this.#foldReads();
    const inserts = write.kind === "insertRow" || write.kind === "mergeRow";
    if (!inserts && this.#keepsOrder(rows)) refuse("the rows are sorted");
    const single = this.#foldSingle(this.#withInput(rows, inserts), write);
    const returned = later.reduce((all, step) => this.#foldOther(all, step), single.returned);
    const { results, projected } = this.#project(returned);
    if (inserts) {
      // The row that is inserted is all that `RETURNING` can see.
      const read = aliasesReadBy(select({ where: [...results.values().flatMap(sqlIn)] }));
      const sources = single.write.rows.from.map(({ alias }) => alias);
      if (sources.some((alias) => read.has(alias))) refuse("RETURNING cannot see the source rows");
      if (results.values().some((sym) => needsInputRow(this.cx, sym))) {
        refuse("the rows need pairing");
      }
    }
    const build = (returning: readonly SelectItem[]): Write => ({ ...single.write, returning });
    const requirements = write.kind === "mergeRow" ? listUpsertRequirements(single.write) : [];
    return this.#draft({
      results,
      projected,
      build,
      requirements,
      count: undefined,
      lock: undefined,
    });
  }

  draftChain(): Draft {
    const { node, offer, cx } = this;
    if (this.#isSemiJoin) refuse("its rows are not joined with the input rows");
    const writes = node.direct.steps.filter(isRowWrite);
    const [reads, later] = this.#foldReads();
    const rows = this.#withInput(reads, true);
    const chain = new TableChain(this.folder, rows, offer.alone && node.isSingleRow);
    const [only] = writes.length === 1 ? writes : [];
    const deletion = only?.kind === "deleteRow" &&
      attempt(() => foldSingleWrite(this.folder, rows, only));
    const isPlain = only?.kind === "deleteRow" && deletion && !(deletion instanceof Refusal);
    if (isPlain) chain.startWithDelete(deletion, only);
    else {
      // Many rows are materialised anyway when they are numbered, unless they must be locked first.
      const isNumbered = !chain.isOneRow && cx.written.length === 0 &&
        (writes[0]?.kind === "insertRow" || writes[0]?.kind === "mergeRow");
      if (!isNumbered && rows.from.length + rows.where.length > 0) chain.materialise();
      chain.requirements.push(...cx.written.map((table) => ({ table, needs: "lock" as const })));
    }
    for (const step of later) {
      if (!isRowWrite(step)) chain.rows = this.#foldOther(chain.rows, step);
      else if (!isPlain) chain.add(step, step === writes.at(-1), node.givesRows);
    }
    return this.#draftEnding(chain, isPlain ? undefined : this.site.lock);
  }

  draftStore(): Draft {
    const [reads, later] = this.#foldReads();
    const rows = this.#withInput(reads, true);
    const chain = new StoreChain(this.folder, rows, this.offer.alone && this.node.isSingleRow);
    // Input rows that are only inserted are materialised when they are numbered.
    const isInputOnly = reads.from.length + reads.where.length === 0;
    if (!isInputOnly) chain.materialise();
    for (const step of later) {
      if (step.kind === "requirePresent") {
        if (!isInputOnly) chain.requirePresent(step);
      } else if (isRowWrite(step)) {
        chain.add(step, step === later.findLast(isRowWrite), this.node.givesRows);
      } else chain.rows = this.#foldOther(chain.rows, step);
    }
    return this.#draftEnding(chain, undefined);
  }

  #draftEnding(chain: WriteChain, lock: RowLock | undefined): Draft {
    const { from, order } = chain.rows;
    const projection = this.#project(chain.rows);
    const { count, where, written } = chain.finish();
    return this.#draft({
      ...projection,
      requirements: chain.requirements,
      count,
      written,
      lock,
      build: (items, carried) => ({
        kind: "with",
        ctes: chain.buildCtes(carried),
        body: select(this.node.givesRows ? { items, from, where, orderBy: order } : { items }),
      }),
    });
  }

  #foldSingle(rows: Relation, write: MirRowWrite): SingleWrite {
    const { folder, node: { givesRows } } = this;
    if (write.kind === "mergeRow") {
      if (givesRows && write.onMatch.length === 0) refuse("DO NOTHING would not give the row");
      return foldUpsert(folder, rows, write);
    }
    return foldSingleWrite(folder, rows, write);
  }

  #draft(own: Omit<Draft, "cx" | "checks" | "arrays">): Draft {
    const { cx, arrays } = this;
    if (cx.usesStore && !own.written) {
      refuse("a write that reads the store needs its time of recording");
    }
    return { ...own, cx, checks: this.folder.checks, arrays };
  }

  #detaches(write: MirRowWrite): boolean {
    const tables = tableSchemaOf(this.site.around.declared);
    return write.kind === "deleteRow" && write.detach &&
      listDetachments(tables, write.mapping).length > 0;
  }

  /** SQL promises no order for the rows of `RETURNING`. */
  #keepsOrder({ order }: Relation): boolean {
    return order.length > 0 && this.node.givesRows && !this.site.around.sql;
  }

  /** Folds the steps before the first write, and gives the rest. */
  #foldReads(): [Relation, readonly MirStep[]] {
    const { cx, node: { direct: { steps } } } = this;
    const first = steps.findIndex((step) => isRowWrite(step) || step.kind === "requirePresent");
    let rows = unit((value) => outsideValue(cx, value));
    let isVolatile = false;
    for (const step of steps.slice(0, first)) {
      const calls = (step.kind === "map" && !isRepeatable(step.value)) ||
        (step.kind === "filter" && !isRepeatable(step.test));
      if (isVolatile && isFetch(step) || (calls && !this.offer.alone)) {
        refuse("a volatile function must be called once for each row");
      }
      isVolatile ||= calls;
      rows = calls && (step.kind === "map" || step.kind === "filter")
        ? foldVolatileStep(cx, rows, step)
        : this.#foldOther(rows, step);
    }
    if (rows.from.some(({ join }) => join === "full")) refuse("a full join cannot be locked");
    return [rows, steps.slice(first)];
  }

  #foldOther(rows: Relation, step: MirStep): Relation {
    const { cx, folder } = this;
    if (step.kind === "assume") {
      const toTerms = (bodies: readonly Body[]): OutsideTerm[] =>
        bodies.map((body) => folder.foldToTerm(rows, body));
      folder.checks.assumptions.push(...toTerms(step.holds));
      if (step.distinct.length > 0) folder.checks.distinct.push(toTerms(step.distinct));
      return rows;
    }
    if (step.kind === "amongInputs") return this.#keepAmongInputs(rows, step);
    if (step.kind !== "map") return isRowWrite(step) ? rows : foldStep(cx, rows, step);
    const value = present(foldBody(cx, step.value, foldOptions(cx, rows, true)));
    return withColumns(rows, [step.bind], [value]);
  }

  #keepAmongInputs(rows: Relation, { own, given }: AmongInputs<Body>): Relation {
    const { cx } = this;
    const { sql, wire } = scalarOf(cx, present(foldBody(cx, own, foldOptions(cx, rows, true))));
    const sent = cx.parameter(this.folder.foldToTerm(rows, given), wire, this.arrays !== undefined);
    if (sent.kind !== "column") return addFilter(rows, binary(bare(sql), "=", sent));
    // Were it to see how short the array is, PostgreSQL would go on planning every call anew.
    const keys = arrayParameter(sent.name, wire);
    return addFilter(rows, {
      kind: "any",
      left: bare(sql),
      array: cast(scalarQuery(keys), keys.type),
    });
  }

  get #isSemiJoin(): boolean {
    return this.node.direct.steps.some(({ kind }) => kind === "amongInputs");
  }

  /** Puts the runtime's input rows in front of the sources, which may then read them. */
  #withInput(rows: Relation, isOrdered: boolean): Relation {
    const { arrays } = this;
    if (arrays === undefined || this.#isSemiJoin) return rows;
    const lateral = rows.from.map((item) =>
      item.source.kind === "query" ? { ...item, source: { ...item.source, lateral: true } } : item
    );
    const position = { by: column(INPUT, "ordinal"), descending: false, nullsFirst: false };
    return {
      ...rows,
      from: [{ join: "inner", source: { kind: "arrays", arrays }, alias: INPUT }, ...lateral],
      order: isOrdered ? [position, ...rows.order] : rows.order,
    };
  }

  /** Folds as many of the maps after the writes as it can, and gives the values that are still needed. */
  #project(written: Relation): Pick<Draft, "results" | "projected"> {
    const { cx, node, offer: { steps, tail } } = this;
    let rows = withColumns(written, node.binds, node.direct.columns.map(lookUpIn(written)));
    const bound = [...node.binds];
    for (const step of steps.slice(1)) {
      if (step.kind !== "map" || (!cx.around.sql && readsData(cx.around, step.value))) break;
      const next = attempt(() => foldStep(cx, rows, step));
      if (next instanceof Refusal) break;
      rows = next;
      bound.push(step.bind);
    }
    const projected = bound.length - node.binds.length;
    const used = listUsedValues(steps.slice(1 + projected), tail);
    const needed = bound.filter((value) => used.has(value));
    return { projected, results: new Map(needed.map((value) => [value, lookUpIn(rows)(value)])) };
  }
}

function listUpsertRequirements({ table, rows, onConflict }: SingleWrite["write"]): Requirement[] {
  const columns = rows.items.filter(({ optional }) => !optional).map(({ name }) => name);
  return [
    { table, needs: "plain" },
    { table, needs: "unique", columns: onConflict?.columns },
    { table, needs: "upsert", columns },
  ];
}

/** Whether a value can be computed only with the input row that its row came from. */
export function needsInputRow(cx: Context, sym: Sym): boolean {
  if (sym.kind === "outside") return cx.isPerRow(sym.term);
  if (sym.kind === "built") return sym.args.some((arg) => needsInputRow(cx, arg));
  return sym.kind === "choice" && (needsInputRow(cx, sym.then) || needsInputRow(cx, sym.otherwise));
}

/** Whether the interpreter can run a step without the database, and without any chance to fail. */
function isHarmless({ values, sql }: Surroundings, step: MirStep): boolean {
  const isPlain = (column: ValueId): boolean => !sortsInDatabase(values.typeOf(column), sql);
  switch (step.kind) {
    case "map":
      return sizeOf(step.value) === 1 && !isEffect(present(step.value.blocks[0]).terminator);
    case "sort":
      return step.keys.every(({ column }) => isPlain(column));
    case "aggregate":
      return step.keys.every(isPlain) &&
        step.aggregations.every(({ name, distinct }) => name === "count" && !distinct);
    default:
      return false;
  }
}

/** `next` is a statement that does the same where the tables do not meet the draft's requirements. */
function claimDraft(draft: Draft, node: Node, offer: Offer, site: Site, next?: Claim): Claim {
  const projection = offer.steps.slice(1, 1 + draft.projected);
  const rest = offer.steps.slice(1 + draft.projected);
  // The runtime computes a batch's parameters even for rows that match nothing, and that may fail.
  const mayFallBack = draft.written !== undefined || draft.requirements.length > 0 ||
    !draft.checks.isEmpty ||
    (!offer.alone && node.direct.steps.some((step) => touchesData([step])));

  function placeFallback(): PlanStep[] | undefined {
    if (next?.length === 1 + draft.projected) return [site.nest(next, [node, ...projection])];
    const steps = [...listFallbackSteps(node, site.around.values), ...projection];
    return mayFallBack ? site.place(steps, undefined, offer.alone) : undefined;
  }

  return {
    length: 1 + draft.projected,
    left: [],
    reason: undefined,
    provides: [...draft.results.keys()],
    generate() {
      const otherwise = placeFallback();
      const isLast = rest.every((step) => isHarmless(site.around, step));
      return () => finishWrite(draft, site, { givesRows: node.givesRows, isLast, otherwise });
    },
  };
}

export function claimWrites(node: Node, offer: Offer, site: Site): Claim | string {
  if (node.direct.steps.some(({ kind }) => kind === "requirePresent")) {
    const draft = attempt(() => new Drafter(node, offer, site).draftStore());
    return draft instanceof Refusal ? draft.reason : claimDraft(draft, node, offer, site);
  }
  const single = attempt(() => new Drafter(node, offer, site).draftSingle());
  if (!(single instanceof Refusal) && single.requirements.length === 0) {
    return claimDraft(single, node, offer, site);
  }
  const chain = attempt(() => new Drafter(node, offer, site).draftChain());
  const chained = chain instanceof Refusal ? chain.reason : claimDraft(chain, node, offer, site);
  if (single instanceof Refusal) return chained;
  return claimDraft(single, node, offer, site, typeof chained === "string" ? undefined : chained);
}
