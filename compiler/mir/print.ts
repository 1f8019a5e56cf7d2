import { encodeValue } from "../../runtime/values/stored.ts";
import { indent, printPipeline } from "../plan/print.ts";
import type { Body, Jump, Mir, Op, Terminator, ValueId, Values } from "./mir.ts";

export function mirPrinter(
  values: Values,
): { value(id: ValueId): string; list(ids: readonly ValueId[]): string; body(body: Body): string } {
  const value = (id: ValueId): string => `%${values.nameOf(id)}${id}`;
  const list = (ids: readonly ValueId[]): string => `(${ids.map(value).join(", ")})`;
  const jump = ({ block, args }: Jump): string => `b${block}${args.length > 0 ? list(args) : ""}`;

  function op(op: Op): string {
    switch (op.kind) {
      case "const":
        return encodeValue(op.value);
      case "input":
      case "given":
        return `${op.kind} ${op.name}`;
      case "now":
        return "now";
      case "intrinsic":
        return op.name + list(op.args);
      case "host":
        return `host ${op.name}${list(op.args)}`;
      case "database":
        return `database ${op.operation.name}${list(op.args)}`;
      case "closure":
        return `closure f${op.code}${list(op.args)}`;
      case "apply":
        return `apply${list(op.args)}`;
    }
  }

  function terminator(end: Terminator): string {
    switch (end.kind) {
      case "goto":
        return `goto ${jump(end.next)}`;
      case "switch":
        return `switch ${value(end.test)} ? ${jump(end.then)} : ${jump(end.otherwise)}`;
      case "return":
        return `return ${value(end.value)}`;
      case "read":
      case "write":
        return `${value(end.target)} = ${end.kind} ${printPipeline(end.pipeline, value, body)} -> ${
          jump(end.next)
        }`;
    }
  }

  function body({ blocks }: Body): string {
    return blocks.map((block) => {
      const lines = [
        ...block.statements.map((statement) => `${value(statement.target)} = ${op(statement.op)}`),
        terminator(block.terminator),
      ];
      return blocks.length === 1
        ? lines.join("\n")
        : `${jump({ block: block.id, args: block.params })}:\n${indent(lines.join("\n"))}`;
    }).join("\n");
  }

  return { value, list, body };
}

export function printMir({ functions, values }: Mir): string {
  const { list, body } = mirPrinter(values);
  return functions.map((code, i) =>
    `${code.thunk ? "thunk" : "function"} f${i}${list(code.params)} {\n${
      indent(body(code.body))
    }\n}`
  ).join("\n");
}
