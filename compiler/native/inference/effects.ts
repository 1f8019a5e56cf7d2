/** Decides whether a statement may do more than read, and so must run on the primary, and only once. */

import type { Node } from "libpg-query";
import type { QualifiedName } from "../../../sql/tree.ts";
import type { Catalog } from "./catalog.ts";
import { nameOfOperator } from "./conditions.ts";
import { findAll, findRelations, listParts, nameOfRelation } from "./tree.ts";

const WRITES = ["InsertStmt", "UpdateStmt", "DeleteStmt", "MergeStmt"] as const;

/** Whether it is a utility command, which SQL's `PREPARE` does not take. */
export function isCommand(statement: Node): boolean {
  return !["SelectStmt", ...WRITES].some((kind) => kind in statement);
}

export function listWrittenTables(statement: Node): QualifiedName[] {
  return WRITES.flatMap((kind) =>
    findAll(statement, kind).map(({ relation = {} }) => nameOfRelation(relation))
  );
}

/** A call counts as volatile if any function that it may mean is. */
export function hasEffects(statement: Node, catalog: Catalog): boolean {
  return isCommand(statement) || listWrittenTables(statement).length > 0 ||
    listParts(statement).some((part) => "lockingClause" in part || "intoClause" in part) ||
    findRelations(statement).some((relation) => catalog.findTable(relation)?.hasEffects) ||
    findAll(statement, "A_Expr").some((each) => catalog.isVolatileOperator(nameOfOperator(each))) ||
    findAll(statement, "FuncCall").some((call) =>
      catalog.findOverloads(call).some(({ isVolatile }) => isVolatile) ||
      catalog.findBody(call)?.hasEffects
    );
}
