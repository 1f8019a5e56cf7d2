import type { Machine, Operation } from "../../../runtime/resolution/machine.ts";
import { showLabel } from "./edge_labels.ts";

function printOperation(operation: Operation): string {
  if (operation.kind === "resolve") return "resolve";
  return operation.kind === "subenv"
    ? `subenv ${showLabel(operation.label)} -> state ${operation.state}`
    : `${operation.kind} ${operation.of.map((position) => `e${position}`).join(" ")}`;
}

/** The last assignment of a state is its answer. */
export function printMachine(machine: Machine): string {
  return machine.flatMap((operations, state) => [
    `state ${state}:`,
    ...operations.map((operation, i) => `  e${i} := ${printOperation(operation)}`),
  ]).join("\n");
}
