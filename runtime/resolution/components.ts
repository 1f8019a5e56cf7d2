/** Strongly connected components, by Tarjan's method on a stack of its own. */

import { present } from "../errors.ts";

/** Numbers what `start` reaches: alike for two vertices exactly if each reaches the other. */
export function componentsFrom<V>(
  start: V,
  successors: (vertex: V) => Iterable<V>,
): Map<V, number> {
  const [order, components] = [new Map<V, number>(), new Map<V, number>()];
  const open: V[] = [];
  const path: { vertex: V; rest: Iterator<V>; lowest: number }[] = [];

  function enter(vertex: V): void {
    path.push({ vertex, rest: successors(vertex)[Symbol.iterator](), lowest: order.size });
    order.set(vertex, order.size);
    open.push(vertex);
  }

  enter(start);
  for (let top = path.at(-1); top; top = path.at(-1)) {
    const { done, value } = top.rest.next();
    if (!done) {
      const seen = order.get(value);
      if (seen === undefined) enter(value);
      else if (!components.has(value)) top.lowest = Math.min(top.lowest, seen);
      continue;
    }
    path.pop();
    const below = path.at(-1);
    if (below) below.lowest = Math.min(below.lowest, top.lowest);
    if (top.lowest !== order.get(top.vertex)) continue;
    while (!components.has(top.vertex)) components.set(present(open.pop()), top.lowest);
  }
  return components;
}
