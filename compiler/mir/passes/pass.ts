import type { Body, Mir } from "../mir.ts";

/** Rewrites one function's body. It gives back the very same body if nothing changed. */
export type Pass = (body: Body, mir: Mir) => Body;
