/** Every function that MIR can call by name. */

import { fail } from "../../errors.ts";
import { ARITHMETIC } from "./arithmetic.ts";
import { ASSIGNMENT } from "./assignment.ts";
import { alignOperand, alignTerm, CASTS, intervalLength } from "./casts.ts";
import { COLLECTIONS } from "./collections.ts";
import { ELEMENTS } from "./elements.ts";
import { GRAPH_TIME } from "./graph_time.ts";
import type { Implementation, Implementations } from "./intrinsic.ts";
import { LOGIC } from "./logic.ts";
import { MATHS } from "./maths.ts";
import { SQL_COLLECTIONS } from "./sql_collections.ts";
import { SQL_JSON } from "./sql_json.ts";
import { SQL_TIME } from "./sql_time.ts";
import { STRINGS } from "./strings.ts";
import { finishNow, taskOf } from "./tasks.ts";
import { VECTORS } from "./vectors.ts";

export const IMPLEMENTATIONS: Implementations = {
  ...LOGIC,
  ...ASSIGNMENT,
  ...COLLECTIONS,
  ...SQL_COLLECTIONS,
  ...SQL_JSON,
  ...ELEMENTS,
  ...VECTORS,
  ...ARITHMETIC,
  ...MATHS,
  ...STRINGS,
  ...CASTS,
  alignOperand,
  alignTerm,
  intervalLength,
  ...GRAPH_TIME,
  ...SQL_TIME,
};

/** Gives a function that throws `Unfinished` if its work is long, for a caller that can pause. */
export function pausableImplementationOf(name: string): Implementation {
  return IMPLEMENTATIONS[name] ??
    fail("bundle/version", `The bundle calls ${name}, which this runtime lacks. Upgrade Skerry`);
}

/** Gives a function that always runs to its end, for a caller that cannot pause. */
export function implementationOf(name: string): Implementation {
  const run = pausableImplementationOf(name);
  return (...args) => {
    try {
      return run(...args);
    } catch (thrown) {
      return finishNow(taskOf(thrown));
    }
  };
}
