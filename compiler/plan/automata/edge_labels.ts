import type { Direction } from "../../catalog/schema.ts";

/** Edge types with a direction, as the labels of an automaton. */

export function labelOf(type: string, backwards: boolean): string {
  return `${backwards ? "<" : ">"}${type}`;
}

/** What a label of the automaton stands for. */
export function edgesOf(label: string): { types: [string]; direction: Direction } {
  return { types: [label.slice(1)], direction: label.startsWith("<") ? "in" : "out" };
}

export function showLabel(label: string): string {
  return label.replace(/^>/, "").replace(/^</, "^");
}
