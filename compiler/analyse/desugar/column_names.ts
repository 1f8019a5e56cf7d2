/** Finds the name that PostgreSQL gives to a column without an alias: `count` for `count(*)`. */

import { present } from "../../../runtime/errors.ts";
import type { Query, Syntax } from "../core_syntax.ts";

/** What a column is called that an expression of this form gives, unless something inside it has a better name. */
function nameAfterForm(value: Syntax): string {
  if (value.kind === "cast") return value.to.name;
  if (value.kind === "parameter" && value.stated) return value.stated.name;
  if (value.kind === "let") return nameAfterForm(value.body);
  if (value.kind === "operator" && value.shown === "[]") {
    return nameAfterForm(present(value.args[0]));
  }
  return value.kind === "case" ? "case" : "?column?";
}

/** The name of the column or function that an expression takes its name from, if there is one. */
function findOwnName(value: Syntax): string | undefined {
  switch (value.kind) {
    case "name":
      return value.name;
    case "call":
      return /^localtime$/i.test(value.spelled ?? "")
        ? value.spelled?.toLowerCase()
        : value.name.replace(/.*\./, "");
    case "property":
      return value.name.text;
    case "cast":
      return findOwnName(value.value);
    case "let":
      return findOwnName(value.body);
    case "case":
      return findOwnName(value.otherwise);
    case "operator":
      return value.shown === "[]"
        ? findOwnName(present(value.args[0]))
        : value.name === "sql.timezone"
        ? "timezone"
        : undefined;
    case "list":
      return "array";
    case "row":
      return "row";
    case "subquery":
      return value.form === "value"
        ? nameFirstColumn(value.query)
        : value.form === "list"
        ? "array"
        : value.form;
    default:
      return undefined;
  }
}

function nameFirstColumn(query: Query): string {
  if (query.kind === "combined") return nameFirstColumn(present(query.parts[0]));
  if (query.kind === "paged" || query.kind === "with") {
    return nameFirstColumn("body" in query ? query.body : query.query);
  }
  const [item] = query.kind === "select" ? query.projection.items : [];
  return item?.kind === "value" ? item.name : query.kind === "values" ? "column1" : "?column?";
}

export function nameSqlColumn(value: Syntax): string {
  return findOwnName(value) ?? nameAfterForm(value);
}
