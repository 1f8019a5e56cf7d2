/** Prints HIR, and pipelines in any IR. */

import type { Pipeline, Step } from "../../runtime/bundle/steps.ts";
import { encodeValue } from "../../runtime/values/stored.ts";
import { showType } from "../types/show.ts";
import { printMachine } from "./automata/print.ts";
import type { Hir, Variable } from "./hir.ts";
import { mapPipeline, mapSteps } from "./walk.ts";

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
    if (["steps", "hop", "accept", "graph", "onCreate", "onMatch"].includes(name)) {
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
): string {
  const { steps, tail } = mapPipeline(pipeline, {
    use: column,
    bind: column,
    body: (body) => braces(logic(body)),
  });
  return `{\n${indent([...steps, tail].map(printPart).join("\n"))}\n}`;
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

export function printHir(program: Hir): string {
  const name = namer();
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
        return `pipeline ${printPipeline(hir.pipeline, name, print)}`;
    }
  }
  return `${print(program)}\n: ${showType(program.type)}`;
}
