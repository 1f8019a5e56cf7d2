/** The text front end's second half: resolves a statement's names, and makes it one pipeline. */

import { present } from "../../../runtime/errors.ts";
import type { Schema } from "../../catalog/schema.ts";
import { Fatal, type Report } from "../../diagnostics/diagnostic.ts";
import type { Variable } from "../../plan/hir.ts";
import type { Axis } from "../../plan/nodes.ts";
import { withOrigin } from "../../plan/origins.ts";
import type { Statement, TimeClause } from "../core_syntax.ts";
import { DATE_TIME, DURATION } from "../../types/type.ts";
import type { Expr, Program } from "../ast.ts";
import { Scope } from "../scopes/scope_graph.ts";
import {
  apply,
  type Binder,
  type Environment,
  expecting,
  fatal,
  literal,
  type Period,
  run,
  use,
} from "./environment.ts";
import { bindExpression } from "./expressions.ts";
import { checkDistinctNames } from "./projection.ts";
import { bindQuery } from "./query.ts";

const MAX_WORK = 200_000;

function checkClauses({ time, writes }: Statement): void {
  const axisOf = ({ kind }: TimeClause): boolean => kind === "AS KNOWN AT";
  time.forEach((clause, i) => {
    const { kind, span } = clause;
    if (writes && kind !== "VALID FROM") {
      fatal(span, "time-clause", `${kind} cannot govern a write`, "Date a write with VALID FROM");
    }
    if (!writes && kind === "VALID FROM") {
      fatal(
        span,
        "time-clause",
        "VALID FROM can only end a write",
        "Read the past with AT TIME or TIMELINE",
      );
    }
    const earlier = time.slice(0, i).find((other) => axisOf(other) === axisOf(clause));
    if (earlier) {
      fatal(
        span,
        "time-clause",
        `${kind} cannot be combined with ${earlier.kind}`,
        "A time clause governs the whole statement: keep one",
      );
    }
  });
}

/** Which versions the statement sees on the axis of decision time, and the period that they lie in. */
function validTime(
  env: Environment,
  clause: TimeClause | undefined,
  { writes, query }: Statement,
): [Axis<Variable>, Period?] {
  const { define } = env.binder;
  const { span } = clause ?? query;
  const open = (): Variable => define("open", literal(null, span));
  if (clause === undefined) {
    return writes ? [{ kind: "fromNow" }, { from: open(), to: open() }] : [{ kind: "now" }];
  }
  const type = clause.kind === "HISTORY" ? DURATION : DATE_TIME;
  const [first, second] = clause.operands.map((operand) =>
    define("time", expecting(type, bindExpression(env, operand)))
  );
  let from = present(first);
  if (clause.kind === "AT TIME") return [{ kind: "at", at: from }];
  if (clause.kind === "HISTORY") {
    from = define("since", apply("sql.-", span, { kind: "now", span }, use(from, span)));
    return [{ kind: "untilNow", from }, { from, to: open() }];
  }
  if (writes && second) {
    const ordered = apply("lt", span, use(from, span), use(second, span));
    from = define(
      "from",
      apply(
        "require",
        span,
        ordered,
        use(from, span),
        literal("The period of VALID FROM … TO must end after it starts", span),
      ),
    );
  }
  const to = second ?? open();
  return [{ kind: "during", from, to }, { from, to }];
}

export function bindStatement(statement: Statement, schema: Schema, report: Report): Program {
  checkClauses(statement);
  const { dialect, query, time } = statement;
  const { span } = query;
  const definitions: [Variable, Expr][] = [];
  let work = 0;
  const timeless: Binder = {
    schema,
    report,
    sql: dialect === "sql",
    time: { valid: { kind: "now" }, recorded: { kind: "now" } },
    timeClause: time[0]?.span,
    period: undefined,
    define(name, value): Variable {
      const variable = { name };
      definitions.push([variable, value]);
      return variable;
    },
    spend(span): void {
      if (++work <= MAX_WORK) return;
      throw new Fatal({
        code: "limit/size",
        span,
        message: "The query is too large",
        help: "Pass data as parameters, and mention each common table less often",
      });
    },
  };
  const start: Environment = {
    binder: timeless,
    scope: new Scope(),
    period: undefined,
    listeners: [],
    hidden: new Set(),
    computed: new Map(),
    aggregate: undefined,
    window: undefined,
  };

  const [valid, period] = validTime(
    start,
    time.find(({ kind }) => kind !== "AS KNOWN AT"),
    statement,
  );
  const known = time.find(({ kind }) => kind === "AS KNOWN AT")?.operands[0];
  const recorded: Axis<Variable> = known
    ? {
      kind: "at",
      at: timeless.define("known", expecting(DATE_TIME, bindExpression(start, known))),
    }
    : { kind: "now" };
  const env = { ...start, period, binder: { ...timeless, time: { valid, recorded }, period } };

  const { steps, columns } = bindQuery(env, query);
  if (dialect === "sql") checkDistinctNames(env, columns, span);
  const rows = run(steps.map((step) => withOrigin(step, span)), {
    kind: "rows",
    columns: columns.map(({ variable }) => variable),
  }, span);
  const body = definitions.reduceRight(
    (body: Expr, [variable, value]): Expr => ({ kind: "let", variable, value, body, span }),
    rows,
  );
  return { dialect, body, choices: statement.choices, columns: columns.map(({ name }) => name) };
}
