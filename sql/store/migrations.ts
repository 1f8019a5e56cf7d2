/** The store's DDL, by version. A released migration never changes: add another. */

import { VERSION_1 } from "./version_1.ts";
import { VERSION_2 } from "./version_2.ts";
import { VERSION_3 } from "./version_3.ts";

/** The migration at position `n` takes a store from version `n` to `n + 1`. The schema `skerry` must exist. */
export const MIGRATIONS: readonly string[] = [VERSION_1, VERSION_2, VERSION_3];
