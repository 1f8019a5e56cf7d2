/** What the analyses and rules of one query share: the schema, and the types of the variables. */

import type { TableSchema } from "../../runtime/bundle/schema.ts";
import { present } from "../../runtime/errors.ts";
import type { Schema } from "../catalog/schema.ts";
import { tableSchemaOf } from "../catalog/tables.ts";
import type { Type } from "../types/type.ts";
import type { Hir, Plan, Variable } from "./hir.ts";

export class PlanContext {
  /** Rules add the variables that they introduce. */
  readonly types: Map<Variable, Type>;
  /** Whether values compare by SQL's rules, and a write sees the rows as they were before it. */
  readonly sql: boolean;
  /** Set while a rule works on rows that hold one version of each stored element, so that keys tell them apart. */
  hasOneVersion = false;

  constructor(
    readonly schema: Schema,
    plan: Plan,
    /** Whether PostgreSQL may do more than fetch and store. */
    readonly automatic: boolean,
  ) {
    this.types = new Map(plan.types);
    this.sql = plan.sql ?? false;
  }

  /** The declarations that have tables, with the rows and columns that hold each edge. */
  get tables(): TableSchema {
    return tableSchemaOf(this.schema);
  }

  typeOf(variable: Variable): Type {
    return present(this.types.get(variable));
  }

  declare(name: string, type: Type): Variable {
    const variable = { name };
    this.types.set(variable, type);
    return variable;
  }

  read(variable: Variable): Hir {
    return { kind: "variable", variable, type: this.typeOf(variable) };
  }
}
