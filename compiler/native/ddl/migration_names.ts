/** Reads from the names of migration files which of them apply, and in what order. */

/** `1_a.down.sql` of golang-migrate and sqlx, `down.sql` of Diesel, and the like. */
const DOWN_NAME = /(^|[/.])(down|undo|rollback)\.sql$/i;
const FLYWAY_UNDO = /(^|\/)U\d[\d._]*__[^/]*$/;
const FLYWAY_VERSIONED = /^V(\d+(?:[._]\d+)*)(?:__|\.sql$)/;
const FLYWAY_REPEATABLE = /^R__/;

/** Compares runs of digits by their value, so `2_x` comes before `10_y`. */
const NATURAL_ORDER = new Intl.Collator("en", { numeric: true });

/**
 * Whether a file undoes a migration. `3_scale_down.sql` may be an ordinary migration, so it counts
 * only if `3_scale_up.sql` is among `paths` too.
 */
export function isDownMigration(path: string, paths: ReadonlySet<string>): boolean {
  if (DOWN_NAME.test(path) || FLYWAY_UNDO.test(path)) return true;
  const counterpart = path.replace(/(?<=[-_])down(?=\.sql$)/, "up");
  return counterpart !== path && paths.has(counterpart);
}

/**
 * Flyway applies versioned files by their version, whatever their folder, and repeatable files after
 * all of those. Other tools go by the path.
 */
function buildSortKey(path: string): string[] {
  const name = path.slice(path.lastIndexOf("/") + 1);
  const version = FLYWAY_VERSIONED.exec(name)?.[1];
  if (version !== undefined) return ["1", ...version.split(/[._]/)];
  if (FLYWAY_REPEATABLE.test(name)) return ["3", name];
  return ["2", ...path.replace(/\.sql$/i, "").split("/")];
}

function compareKeys(a: readonly string[], b: readonly string[]): number {
  for (const [index, part] of a.entries()) {
    const order = NATURAL_ORDER.compare(part, b[index] ?? "");
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

/** Sorts paths with forward slashes into the order in which migration tools apply the files. */
export function sortMigrations(paths: readonly string[]): string[] {
  return paths.toSorted()
    .map((path) => ({ path, key: buildSortKey(path) }))
    .sort((a, b) => compareKeys(a.key, b.key))
    .map(({ path }) => path);
}
