/** Prints HIR, and pipelines in any IR. */

import { present } from "../../runtime/errors.ts";
import { encodeValue } from "../../runtime/values/stored.ts";
import { showType } from "../types/show.ts";
import { printMachine } from "./automata/print.ts";
import type { PlanContext } from "./context.ts";
import type { Hir, PlanNode, Variable } from "./hir.ts";
import type { Pipeline, Step } from "./nodes.ts";
import { deriveProperties, isKey, ONE_ROW, type Properties } from "./properties.ts";
import { columnsBoundBy, mapPipeline, mapSteps } from "./walk.ts";

export function indent(text: string): string {
  return text.replace(/^/gm, "  ");
}

export function braces(text: string): string {
  return text.includes("\n") ? `{\n${indent(text)}\n}` : `{ ${text} }`;
}

/** Shows a step whose columns and logic are text already. What is absent or empty is left out. */
function printPart(part: unknown): string {
  if (typeof part !== "object" || part === null) return String(part);
  if (Array.isArray(part)) return `[${part.map(printPart).join(", ")}]`;
  const members = Object.entries(part).flatMap(([name, value]) => {
    if (value === undefined || value === false || (Array.isArray(value) && value.length === 0)) {
      return [];
    }
    if (name === "origin") return [];
    if (name === "machine") return `machine ${braces(printMachine(value))}`;
    if (name === "kind" || value === true) return name === "kind" ? value : name;
    if (name === "time" && value.valid.kind === "now" && value.recorded.kind === "now") return [];
    if (
      ["steps", "hop", "accept", "graph", "onCreate", "onMatch", "predicates", "paths"].includes(
        name,
      )
    ) {
      return `${name} ${braces(value.map(printPart).join("\n"))}`;
    }
    const nested = typeof value === "object" && !Array.isArray(value);
    return `${name}=${nested ? `(${printPart(value)})` : printPart(value)}`;
  });
  return members.join(" ");
}

export function printPipeline<C, E>(
  pipeline: Pipeline<C, E>,
  column: (column: C) => string,
  logic: (logic: E) => string,
  comments: readonly string[] = [],
): string {
  const { steps, tail } = mapPipeline(pipeline, {
    use: column,
    bind: column,
    body: (body) => braces(logic(body)),
  });
  const lines = [...steps, tail].flatMap((part, i) =>
    comments[i] ? [printPart(part), `  -- ${comments[i]}`] : printPart(part)
  );
  return `{\n${indent(lines.join("\n"))}\n}`;
}

export function printSteps<C, E>(
  steps: readonly Step<C, E>[],
  column: (column: C) => string,
  logic: (logic: E) => string,
): string {
  return mapSteps(steps, { use: column, bind: column, body: (body) => braces(logic(body)) }).map(
    printPart,
  ).join("\n");
}

/** Gives each variable a name of its own. */
export function namer(): (variable: Variable) => string {
  const numbers = new Map<Variable, number>();
  return (variable) => {
    if (!numbers.has(variable)) numbers.set(variable, numbers.size);
    return `${variable.name}#${numbers.get(variable)}`;
  };
}

function printProperties(properties: Properties, name: (column: Variable) => string): string {
  const { rows, key, ordering, outerColumns, notNull, columns, reads, writes } = properties;
  const names = (variables: Iterable<Variable>): string => [...variables].map(name).join(" ");
  const smallest = key.reduceRight((kept, column) => {
    const rest = kept.filter((other) => other !== column);
    return isKey(properties, rest) ? rest : kept;
  }, key);
  const parts = {
    rows: `about ${rows}`,
    key: smallest.every((column) => columns.includes(column)) ? names(smallest) : "",
    nullable: names(columns.filter((column) => !notNull.has(column))),
    outer: names(outerColumns),
    order: names(ordering.map(({ column }) => column)),
    reads: [...reads].join(" "),
    writes: [...writes].join(" "),
    volatile: properties.isVolatile ? "yes" : "",
  };
  return Object.entries(parts).flatMap(([title, text]) => text ? `${title}: ${text}` : []).join(
    "; ",
  );
}

/** With `cx`, each node is followed by its derived properties. */
export function printHir(program: Hir, cx?: PlanContext): string {
  const name = namer();

  function describeNodes(nodes: readonly PlanNode[]): string[] {
    let properties = ONE_ROW;
    // Naming the columns in the order in which they are bound keeps their numbers ascending.
    columnsBoundBy(nodes).forEach(name);
    return nodes.map((node) => {
      properties = deriveProperties(present(cx), properties, node);
      return printProperties(properties, name);
    });
  }

  const list = (items: readonly Hir[]): string => `(${items.map(print).join(", ")})`;

  function print(hir: Hir): string {
    switch (hir.kind) {
      case "literal":
        return encodeValue(hir.value);
      case "variable":
        return name(hir.variable);
      case "input":
      case "given":
        return `${hir.kind} ${hir.name}`;
      case "now":
        return "now";
      case "let":
        return `let ${name(hir.variable)}: ${showType(hir.value.type)} = ${print(hir.value)}\n${
          print(hir.body)
        }`;
      case "if":
        return `if ${print(hir.test)} ${braces(print(hir.then))} else ${
          braces(print(hir.otherwise))
        }`;
      case "function":
        return `fn(${hir.params.map(name).join(", ")}) ${braces(print(hir.body))}`;
      case "call":
        return print(hir.callee) + list(hir.args);
      case "intrinsic":
        return hir.name + list(hir.args);
      case "host":
        return `host ${hir.name}${list(hir.args)}`;
      case "database":
        return `database ${hir.operation.name}${list(hir.args)}`;
      case "fold":
        return `fold${list([hir.list, hir.initial])} ${name(hir.total)}, ${name(hir.item)} ${
          braces(print(hir.body))
        }`;
      case "pipeline":
        return `pipeline ${
          printPipeline(hir.pipeline, name, print, cx && describeNodes(hir.pipeline.steps))
        }`;
    }
  }
  return `${print(program)}\n: ${showType(program.type)}`;
}
