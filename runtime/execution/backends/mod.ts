/** The backends, by the name that an island gives. */

import type { InterpreterIsland, Island } from "../../bundle/format.ts";
import type { Backend } from "./backend.ts";
import { EMBEDDING } from "./embedding.ts";
import { POSTGRES } from "./postgres.ts";

const INTERPRETER: Backend<InterpreterIsland> = {
  dispatch: ({ steps }, loader) => loader.operator(steps),
};

const BACKENDS: { readonly [I in Island as I["backend"]]: Backend<I> } = {
  postgres: POSTGRES,
  interpreter: INTERPRETER,
  embedding: EMBEDDING,
};

export function backendOf(island: Island): Backend<Island> {
  return BACKENDS[island.backend];
}
