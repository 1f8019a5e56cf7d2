/** The tables over which graph queries are judged: their DDL, their rows and their relationships. */

import type { Dice } from "../support/random.ts";

export interface ColumnType {
  readonly sql: string;
  /** Literals that mean the same in SQL and in a graph query. */
  readonly samples: readonly string[];
  /** Values that differ in letter case are equal, so either may stand for a group. */
  readonly ignoresCase?: boolean;
}

export const INTEGER: ColumnType = { sql: "int", samples: ["0", "1", "2", "3", "5"] };
const TEXT = { sql: "text", samples: ["'apple'", "'Banana'", "'cherry'", "'Apple'", "''"] };
const LEVEL = { sql: "level", samples: ["'low'", "'medium'", "'high'"] };
const CODE = { sql: "char(4)", samples: ["'AB'", "'ab'", "'ABC'", "'Z'", "'AB  '"] };
const MONEY = { sql: "money", samples: ["'9'", "'15'", "'100'", "'1200.50'"] };
const EMAIL = {
  sql: "citext",
  samples: ["'ann@x'", "'Bob@x'", "'cy@X'", "'DI@x'", "'eve@x'", "'ANN@X'", "'bob@x'"],
  ignoresCase: true,
};
const CASELESS = {
  sql: "text COLLATE caseless",
  samples: ["'ann'", "'Ann'", "'BOB'", "'bob'", "'Cy'"],
  ignoresCase: true,
};

export interface Table {
  readonly name: string;
  readonly label: string;
  /** The columns of the primary key, and the values of those columns in each row. */
  readonly key: Readonly<Record<string, ColumnType>>;
  readonly keys: readonly (readonly string[])[];
  /** Keys that a write may add. Some equal each other or an existing key, in another spelling. */
  readonly newKeys: readonly (readonly string[])[];
  /** The nullable columns of foreign keys. */
  readonly references: Readonly<Record<string, ColumnType>>;
  /** The other columns, all nullable. */
  readonly data: Readonly<Record<string, ColumnType>>;
}

const ORG: Table = {
  name: "org",
  label: "Org",
  key: { id: INTEGER },
  keys: [["1"], ["2"], ["3"]],
  newKeys: [["8"], ["9"]],
  references: {},
  data: { name: TEXT, budget: MONEY },
};
const PERSON: Table = {
  name: "person",
  label: "Person",
  key: { email: EMAIL },
  keys: EMAIL.samples.slice(0, 5).map((email) => [email]),
  newKeys: [["'new@x'"], ["'NEW@x'"], ["'fay@x'"], ["'ANN@X'"]],
  references: { org_id: INTEGER, mentor: EMAIL },
  data: { name: CASELESS, age: INTEGER, level: LEVEL },
};
const TEAM: Table = {
  name: "team",
  label: "Team",
  key: { org_id: INTEGER, id: INTEGER },
  keys: [["1", "1"], ["1", "2"], ["1", "3"], ["2", "1"], ["2", "2"]],
  newKeys: [["1", "8"], ["3", "1"], ["9", "1"]],
  references: { parent_id: INTEGER },
  data: { name: TEXT, size: INTEGER },
};
const TAG: Table = {
  name: "tag",
  label: "Tag",
  key: { code: CODE },
  keys: CODE.samples.slice(0, 4).map((code) => [code]),
  newKeys: [["'N'"], ["'N  '"], ["'AB '"]],
  references: { home_org_id: INTEGER, home_team_id: INTEGER },
  data: { name: CASELESS, rank: INTEGER },
};
const TASK: Table = {
  name: "task",
  label: "Task",
  key: { id: INTEGER },
  keys: [["0"], ["1"], ["2"], ["3"], ["4"], ["5"]],
  newKeys: [["8"], ["9"]],
  references: { org_id: INTEGER, team_id: INTEGER, owner: EMAIL },
  data: { level: LEVEL, points: INTEGER, cost: MONEY, code: CODE },
};

export const TABLES: readonly Table[] = [ORG, PERSON, TEAM, TAG, TASK];

/** A foreign key or a join table. Its columns `source` and `target` hold the keys of its ends. */
export interface Link {
  readonly table: string;
  readonly from: Table;
  readonly to: Table;
  readonly source: readonly string[];
  readonly target: readonly string[];
}

function foreignKey(from: Table, to: Table, ...target: string[]): Link {
  return { table: from.name, from, to, source: Object.keys(from.key), target };
}

export const LINKS: readonly Link[] = [
  foreignKey(PERSON, ORG, "org_id"),
  foreignKey(PERSON, PERSON, "mentor"),
  foreignKey(TEAM, ORG, "org_id"),
  foreignKey(TEAM, TEAM, "org_id", "parent_id"),
  foreignKey(TASK, TEAM, "org_id", "team_id"),
  foreignKey(TASK, ORG, "org_id"),
  foreignKey(TAG, TEAM, "home_org_id", "home_team_id"),
  foreignKey(TASK, PERSON, "owner"),
  { table: "task_tag", from: TASK, to: TAG, source: ["task_id"], target: ["tag_code"] },
  { table: "follows", from: PERSON, to: PERSON, source: ["follower"], target: ["followee"] },
];

export function isJoinTable({ table, from }: Link): boolean {
  return table !== from.name;
}

export function listColumns({ key, references, data }: Table): [string, ColumnType][] {
  return Object.entries({ ...key, ...references, ...data });
}

const JOIN_TABLES = LINKS.filter(isJoinTable);

export const TABLE_NAMES = [
  ...TABLES.map(({ name }) => name),
  ...JOIN_TABLES.map(({ table }) => table),
];

function declareForeignKey(table: string, columns: readonly string[], to: Table): string {
  return `ALTER TABLE ${table} ADD FOREIGN KEY (${columns}) REFERENCES ${to.name}`;
}

export const DDL = [
  "CREATE EXTENSION citext",
  "CREATE TYPE level AS ENUM ('low', 'medium', 'high')",
  "CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)",
  ...TABLES.map((table) =>
    `CREATE TABLE ${table.name} (${listColumns(table).map(([name, { sql }]) => `${name} ${sql}`)},
      PRIMARY KEY (${Object.keys(table.key)}))`
  ),
  ...JOIN_TABLES.flatMap(({ table, from, to, source, target }) => [
    `CREATE TABLE ${table} (${source} ${Object.values(from.key)[0]!.sql},
      ${target} ${Object.values(to.key)[0]!.sql}, weight int, PRIMARY KEY (${source}, ${target}))`,
    declareForeignKey(table, source, from),
  ]),
  ...LINKS.map(({ table, target, to }) => declareForeignKey(table, target, to)),
].join(";\n");

/** Gives a script that replaces all rows with random ones. */
export function generateRows(dice: Dice): string {
  // A reference to a citext key often differs from that key in letter case.
  const spell = (value: string, { key }: Table) =>
    Object.values(key)[0]!.ignoresCase && dice.chance(50) ? value.toUpperCase() : value;
  const sample = ({ samples }: ColumnType) => dice.chance(20) ? "NULL" : dice.pick(...samples);
  const inserts = TABLES.map((table) => {
    const rows = table.keys.map((key) => {
      const row = new Map(Object.keys(table.key).map((name, i) => [name, key[i]!]));
      for (const [name, type] of Object.entries(table.data)) row.set(name, sample(type));
      for (const { target, to } of LINKS.filter((link) => link.table === table.name)) {
        if (target.every((name) => row.has(name))) continue;
        const fitting = to.keys.filter((other) =>
          target.every((name, i) => (row.get(name) ?? other[i]) === other[i])
        );
        const chosen = dice.pick(...fitting);
        target.forEach((name, i) => {
          if (!row.has(name)) row.set(name, dice.chance(20) ? "NULL" : spell(chosen[i]!, to));
        });
      }
      return `(${listColumns(table).map(([name]) => row.get(name))})`;
    });
    return `INSERT INTO ${table.name} VALUES ${rows}`;
  });
  const links = JOIN_TABLES.map(({ table, from, to }) => {
    const rows = dice.many(4, 8, () => {
      const ends = [from, to].map((end) => spell(dice.pick(...end.keys)[0]!, end));
      return `(${ends}, ${sample(INTEGER)})`;
    });
    return `INSERT INTO ${table} VALUES ${rows} ON CONFLICT DO NOTHING`;
  });
  const deletes = TABLE_NAMES.toReversed().map((name) => `DELETE FROM ${name}`);
  return [...deletes, ...inserts, ...links].join(";\n");
}
