/**
 * The tables on which writes are judged. All have the columns `id`, `n`, `m` and `s`, so that one
 * generator serves them all, and each adds a feature of PostgreSQL that changes what a write does.
 */

import type { Random } from "../random.ts";

export type Column = "id" | "n" | "m" | "s";
export type Value = number | string | null;
export type Row = Partial<Record<Column, Value>>;

export const DATA_COLUMNS = ["n", "m", "s"] as const;

export interface Table {
  /** PostgreSQL folds the label to the table's name, so one SQL text serves both sides. */
  readonly label: string;
  readonly ddl: string;
  /** What `id` is, if it is not an ordinary primary key. */
  readonly key?: "none" | "identity" | "deferred";
  /** Whether `m` is `NOT NULL`. */
  readonly requiresM?: boolean;
  /** Whether a trigger, a rule or a policy can keep a row from being written. */
  readonly skipsRows?: boolean;
  /** Whether two writes to one row can end differently from one write of the final values. */
  readonly seesEachWrite?: boolean;
  /** A rule's action is a second statement, with its own snapshot and its own copy of each join. */
  readonly hasRules?: boolean;
  /** Whether foreign keys tie it to the other tables with this flag. */
  readonly isRelated?: boolean;
  /** Whether its rows lie in several tables, in which they can have the same `ctid`. */
  readonly hasParts?: boolean;
  readonly generatedColumn?: string;
}

const DATA = "n int, m int, s text";
const KEYED = `id int PRIMARY KEY, ${DATA}`;

/** An identity column starts here, above every other number in its table. */
export const FIRST_IDENTITY = 100;

function declareAudit(table: string, events = "INSERT OR UPDATE OR DELETE"): string {
  return `CREATE TRIGGER audit AFTER ${events} ON ${table} FOR EACH ROW EXECUTE FUNCTION audit()`;
}

export const TABLES: readonly Table[] = [
  { label: "Plain", ddl: `CREATE TABLE plain (${KEYED})` },
  {
    label: "Checked",
    ddl: `CREATE TABLE checked (id int PRIMARY KEY, n int CHECK (n < 7), m int NOT NULL, s text)`,
    requiresM: true,
    seesEachWrite: true,
  },
  {
    label: "Defaulted",
    ddl: `CREATE TABLE defaulted (
      id int PRIMARY KEY, n int DEFAULT 3, m int NOT NULL DEFAULT 4, s text DEFAULT 'default')`,
    requiresM: true,
  },
  {
    label: "Numbered",
    ddl: `CREATE TABLE numbered (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
      n int DEFAULT 3, m int, s text, total int GENERATED ALWAYS AS (n + m) STORED)`,
    key: "identity",
    generatedColumn: "total",
  },
  {
    label: "Stamped",
    ddl: `CREATE TABLE stamped (${KEYED});
      CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN NEW.s := upper(NEW.s); NEW.m := NEW.id * 2; RETURN NEW; END $$;
      CREATE TRIGGER stamp BEFORE INSERT OR UPDATE ON stamped FOR EACH ROW EXECUTE FUNCTION stamp()`,
  },
  {
    label: "Skipping",
    ddl: `CREATE TABLE skipping (${KEYED});
      CREATE FUNCTION skip() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NULL; END $$;
      CREATE TRIGGER skip_insert BEFORE INSERT ON skipping
        FOR EACH ROW WHEN (NEW.id IN (1, 4, 7)) EXECUTE FUNCTION skip();
      CREATE TRIGGER skip_change BEFORE UPDATE OR DELETE ON skipping
        FOR EACH ROW WHEN (OLD.id IN (2, 5)) EXECUTE FUNCTION skip();
      ${declareAudit("skipping")}`,
    skipsRows: true,
  },
  { label: "Audited", ddl: `CREATE TABLE audited (${KEYED}); ${declareAudit("audited")}` },
  {
    label: "Watched",
    ddl: `CREATE TABLE watched (${KEYED}); ${declareAudit("watched", "INSERT OR UPDATE OF n")}`,
  },
  {
    label: "Quiet",
    ddl: `CREATE TABLE quiet (${KEYED});
      CREATE TRIGGER suppress BEFORE UPDATE ON quiet
        FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();
      ${declareAudit("quiet")}`,
    skipsRows: true,
    seesEachWrite: true,
  },
  {
    label: "Ruled",
    ddl: `CREATE TABLE ruled (${KEYED});
      CREATE RULE log_insert AS ON INSERT TO ruled
        DO ALSO INSERT INTO audit VALUES ('ruled', NEW.id, 'INSERT');
      CREATE RULE log_update AS ON UPDATE TO ruled
        DO ALSO INSERT INTO audit VALUES ('ruled', OLD.id, concat('UPDATE ', OLD.n, ' ', NEW.n));
      CREATE RULE log_delete AS ON DELETE TO ruled
        DO ALSO INSERT INTO audit VALUES ('ruled', OLD.id, 'DELETE')`,
    hasRules: true,
  },
  {
    label: "Archived",
    ddl: `CREATE TABLE archived (${KEYED});
      CREATE RULE archive AS ON DELETE TO archived
        DO INSTEAD UPDATE archived SET s = 'archived' WHERE id = OLD.id RETURNING archived.*`,
    hasRules: true,
  },
  {
    label: "Guarded",
    ddl: `CREATE TABLE guarded (${KEYED});
      ALTER TABLE guarded ENABLE ROW LEVEL SECURITY;
      CREATE POLICY reads ON guarded FOR SELECT USING (id NOT IN (2, 9));
      CREATE POLICY inserts ON guarded FOR INSERT WITH CHECK (id <> 8);
      CREATE POLICY updates ON guarded FOR UPDATE USING (id NOT IN (2, 3, 9));
      CREATE POLICY deletes ON guarded FOR DELETE USING (id NOT IN (2, 4, 9))`,
    skipsRows: true,
  },
  {
    label: "Base",
    ddl: `CREATE TABLE base (${KEYED});
      CREATE TABLE derived (extra int DEFAULT 1, PRIMARY KEY (id)) INHERITS (base)`,
    hasParts: true,
  },
  {
    label: "Sharded",
    ddl: `CREATE TABLE sharded (${KEYED}) PARTITION BY RANGE (id);
      CREATE TABLE sharded_low PARTITION OF sharded FOR VALUES FROM (0) TO (4);
      CREATE TABLE sharded_high PARTITION OF sharded FOR VALUES FROM (4) TO (16);
      ${declareAudit("sharded")}`,
    hasParts: true,
  },
  {
    label: "Banded",
    ddl: `CREATE TABLE banded (id int, ${DATA}) PARTITION BY LIST (n);
      CREATE TABLE banded_low PARTITION OF banded FOR VALUES IN (0, 1, 2);
      CREATE TABLE banded_rest PARTITION OF banded DEFAULT`,
    key: "none",
    hasParts: true,
  },
  {
    label: "Heap",
    ddl: `CREATE TABLE heap (id int, ${DATA}); ${declareAudit("heap")}`,
    key: "none",
  },
  {
    label: "Ranked",
    ddl: `CREATE TABLE ranked (id int PRIMARY KEY DEFERRABLE INITIALLY DEFERRED, ${DATA})`,
    key: "deferred",
  },
  {
    label: "Parent",
    ddl: `CREATE TABLE parent (${KEYED});
      CREATE TABLE knows (a int REFERENCES parent ON UPDATE CASCADE,
        b int REFERENCES parent ON UPDATE CASCADE, PRIMARY KEY (a, b))`,
    isRelated: true,
  },
  {
    label: "Child",
    ddl: `CREATE TABLE child (id int PRIMARY KEY, n int,
        m int NOT NULL REFERENCES parent ON DELETE CASCADE ON UPDATE CASCADE, s text);
      ${declareAudit("child")}`,
    requiresM: true,
    seesEachWrite: true,
    isRelated: true,
  },
  {
    label: "Pet",
    ddl: `CREATE TABLE pet (id int PRIMARY KEY, n int,
      m int REFERENCES parent DEFERRABLE INITIALLY DEFERRED, s text)`,
    isRelated: true,
  },
];

/** Writes join to this table and read it in subqueries, but do not change it. */
export const SOURCE: Table = { label: "Source", ddl: `CREATE TABLE source (${KEYED})` };

export const DDL = [
  "CREATE TABLE audit (origin text, id int, change text)",
  `CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    INSERT INTO audit VALUES (TG_TABLE_NAME, coalesce(OLD.id, NEW.id), concat_ws(' ', TG_OP, OLD, NEW));
    RETURN NULL;
  END $$`,
  ...[SOURCE, ...TABLES].map(({ ddl }) => ddl),
].join(";\n");

const NAMES = ["audit", "knows", ...[SOURCE, ...TABLES].map(({ label }) => label)];

/** Gives a line such as `derived (1,2,,a)` for each row, named after the table that holds it. */
export const SELECT_ALL_ROWS = NAMES
  .map((name) => `SELECT t.tableoid::regclass || ' ' || t::text FROM ${name} t`)
  .join(" UNION ALL ");

export const DELETE_ALL_ROWS = NAMES.map((name) => `DELETE FROM ${name}`).join("; ");

export function printLiteral(value: Value | undefined): string {
  return typeof value === "string" ? `'${value}'` : String(value ?? null);
}

export function isNullable(table: Table, column: Column): boolean {
  return column === "id" ? table.key === "none" : !(column === "m" && table.requiresM);
}

/** Values come from a small range, so that predicates match and rows repeat. */
export function generateValue(random: Random, column: Column, mayBeNull = false): Value {
  if (mayBeNull && random.chance(20)) return null;
  if (column === "s") return random.pick(["a", "b", "c"]);
  return column === "n" ? random.int(0, 4) : random.int(1, column === "id" ? 8 : 5);
}

export function generateRow(random: Random, table: Table, id: Value): Row {
  const data = DATA_COLUMNS.map((name) => [
    name,
    generateValue(random, name, isNullable(table, name)),
  ]);
  return { id, ...Object.fromEntries(data) };
}

export function printInsert(table: string, rows: readonly Row[]): string {
  const tuples = rows.map(({ id, n, m, s }) => `(${[id, n, m, s].map(printLiteral).join(", ")})`);
  const overriding = table === "Numbered" ? " OVERRIDING SYSTEM VALUE" : "";
  return `INSERT INTO ${table} (id, n, m, s)${overriding} VALUES ${tuples.join(", ")}`;
}

function generateRows(random: Random, table: Table): Row[] {
  // Row 2 is the one that a policy hides, and rows 1 to 5 of Parent are those that `m` refers to.
  const fixed = table.label === "Parent" ? [1, 2, 3, 4, 5] : [2];
  const others = [1, 3, 4, 5, 6].filter((id) => !fixed.includes(id));
  const ids = [...fixed, ...random.sample(others, random.int(3, 5))];
  const rows = random.sample(ids, ids.length).map((id) => generateRow(random, table, id));
  if (table.key !== "none") return rows;
  const withoutId = generateRow(random, table, null);
  return [...rows, ...random.sample(rows, 2), withoutId, withoutId];
}

/**
 * Gives the statements that fill a table and those around it. A primary key does not reach into an
 * inheriting table, so with `repeatsInheritedKey` one key is in both `base` and `derived`.
 */
export function generateSetup(
  random: Random,
  table: Table,
  repeatsInheritedKey: boolean,
): string[] {
  const fill = (each: Table) => printInsert(each.label, generateRows(random, each));
  const setup = [fill(SOURCE)];
  if (table.hasParts) setup.push(`TRUNCATE ${table.label}`);
  if (table.key === "identity") {
    setup.push(`SELECT setval('numbered_id_seq', ${FIRST_IDENTITY}, false)`);
  }
  if (table.isRelated) {
    setup.push(...TABLES.filter(({ isRelated }) => isRelated).map(fill));
    setup.push(`DELETE FROM Pet WHERE m > ${random.int(1, 4)}`);
    setup.push(`INSERT INTO knows VALUES (1, ${random.int(1, 3)}), (${random.int(2, 3)}, 1)`);
  } else if (table.label === "Base") {
    const rows = generateRows(random, table);
    const repeated = repeatsInheritedKey ? [generateRow(random, table, rows[0]!.id!)] : [];
    setup.push(printInsert("Base", rows.slice(0, 2)));
    setup.push(printInsert("Derived", [...rows.slice(2), ...repeated]));
  } else {
    setup.push(fill(table));
  }
  return setup;
}
