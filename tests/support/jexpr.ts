/** Shorthand for writing J-Expr in tests. */

export const lit = (value: unknown) => ({ "#literal": value });
export const list = (...items: unknown[]) => ({ "#list": items });
export const struct = (fields: object) => ({ "#struct": fields });
export const tuple = (...items: unknown[]) => ({ "#tuple": items });

/** A function whose types are all inferred. */
export function fn(params: string, body: unknown) {
  return [
    "fn",
    tuple(),
    struct(Object.fromEntries(params.split(" ").map((name) => [name, "_"]))),
    "_",
    body,
  ];
}

/** `chain(head, ["filter", f], …, "collect")`. */
export function chain(head: unknown, ...steps: (string | [string, ...unknown[]])[]): unknown {
  return steps.reduce(
    (graph, step) =>
      typeof step === "string"
        ? [`::graph::tail::${step}`, graph]
        : [`::graph::body::${step[0]}`, graph, ...step.slice(1)],
    head,
  );
}

export const vertices = (label: string) => ["::graph::head::vertices", lit(label)];
