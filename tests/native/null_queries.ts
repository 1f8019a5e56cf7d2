/** Generates queries in which nulls come and go: outer joins, empty groups, filters, and JSON. */

import type { Dice } from "../support/random.ts";

export const NULL_SCHEMA = `
CREATE TABLE a (id int PRIMARY KEY, n int NOT NULL, m int, s text NOT NULL, t text, l int[] NOT NULL, j jsonb NOT NULL);
CREATE TABLE b (LIKE a INCLUDING ALL);
CREATE TABLE empty (LIKE a INCLUDING ALL);
INSERT INTO a VALUES (1, 1, NULL, 'x', NULL, '{}', '{}'), (2, 1, 2, '', 'y', '{1,NULL}', 'null'), (3, 0, 3, 'z', '', '{2}', '{"k": 1}');
INSERT INTO b VALUES (2, 3, NULL, 'y', 'x', '{NULL}', '[]'), (3, 2, 1, 'z', NULL, '{3}', '{"k": null}'), (4, 2, NULL, 'x', NULL, '{}', '1');
CREATE VIEW joined AS SELECT a.id, b.n, a.m, a.s, b.s AS t, a.l, b.j FROM a LEFT JOIN b USING (id);
CREATE FUNCTION rows_of(wanted int) RETURNS SETOF a LANGUAGE sql AS 'SELECT a.id, b.n, a.m, a.s, a.t, a.l, a.j FROM a LEFT JOIN b ON b.id = wanted';
CREATE FUNCTION first_n(wanted int) RETURNS int LANGUAGE sql AS 'SELECT n FROM a WHERE id = wanted';
CREATE FUNCTION how_many(wanted int) RETURNS int LANGUAGE sql STRICT AS 'SELECT count(*)::int FROM a WHERE id = wanted';`;

type Kind = "int" | "text" | "bool" | "list" | "json";

const COLUMNS: readonly (readonly [string, Kind])[] = [
  ["id", "int"],
  ["n", "int"],
  ["m", "int"],
  ["s", "text"],
  ["t", "text"],
  ["l", "list"],
  ["j", "json"],
];

/** What an expression may use: the aliases in scope, and what else gives a value of a kind. */
interface Place {
  readonly aliases: readonly string[];
  readonly leaf?: (kind: Kind) => string;
  readonly depth: number;
}

/** Every table and subquery has the same columns, so that any of them can stand anywhere. */
export class QueryMaker {
  #count = 0;
  #ctes: string[] = [];

  constructor(private readonly dice: Dice) {}

  #leaf(kind: Kind, place: Place): string {
    const { dice } = this;
    if (kind === "bool") {
      return `(${this.#leaf("int", place)} ${dice.pick("=", "<", "<>")} ${
        this.#leaf("int", place)
      })`;
    }
    const constants = {
      int: ["1", "2", "NULL::int"],
      text: ["'x'::text", "NULL::text"],
      list: ["ARRAY[1]", "'{}'::int[]"],
      json: ["'[]'::jsonb", "'{}'::jsonb"],
    };
    if (dice.chance(12) || (place.aliases.length === 0 && !place.leaf)) {
      return dice.pick(...constants[kind]);
    }
    if (place.leaf) return place.leaf(kind);
    return `${dice.pick(...place.aliases)}.${
      dice.pick(...COLUMNS.filter(([, own]) => own === kind))[0]
    }`;
  }

  #value(kind: Kind, place: Place): string {
    const { dice } = this;
    if (place.depth <= 0 || dice.chance(35)) return this.#leaf(kind, place);
    const inner = { ...place, depth: place.depth - 1 };
    const [int, text, bool, list, json] = (["int", "text", "bool", "list", "json"] as const).map(
      (each) => () => this.#value(each, inner),
    ) as [() => string, () => string, () => string, () => string, () => string];
    const same = () => this.#value(kind, inner);
    const any = () => this.#value(dice.pick("int", "text", "list", "json"), inner);
    const subquery = (of: Kind) =>
      this.#select([of], { aliases: place.leaf ? [] : place.aliases, depth: inner.depth });
    const general = [
      () => `coalesce(${same()}, ${same()})`,
      () => `nullif(${same()}, ${same()})`,
      () => `CASE WHEN ${bool()} THEN ${same()} ${dice.chance(80) ? `ELSE ${same()} ` : ""}END`,
      () => `(SELECT * FROM (${subquery(kind)}) AS one LIMIT ${dice.pick(1, 1, 0)})`,
    ];
    const own: Record<Kind, (() => string)[]> = {
      int: [
        () => `(${int()} + ${int()})`,
        () => `greatest(${int()}, ${int()})`,
        () => `length(${text()})`,
        () => `(${list()})[1]`,
        () => `array_length(${list()}, 1)`,
        () => `cardinality(${list()})`,
        () => `first_n(${int()})`,
        () => `how_many(${int()})`,
        () => `CASE ${int()} WHEN 1 THEN ${int()} ELSE ${int()} END`,
        () => `(SELECT count(${int()})::int FROM empty)`,
      ],
      text: [
        () => `(${text()} || ${text()})`,
        () => `upper(${text()})`,
        () => `concat(${text()}, ${int()})`,
        () => `(${json()} ->> 'k')`,
        () => `substring(${text()}, 'x')`,
        () => `(${int()})::text`,
      ],
      bool: [
        () => `(${any()} IS ${dice.pick("", "NOT ", "NOT ")}NULL)`,
        () => `(${bool()} ${dice.pick("AND", "OR")} ${bool()})`,
        () => `(NOT ${bool()})`,
        () => `(${bool()} IS ${dice.pick("TRUE", "NOT TRUE", "FALSE", "NOT FALSE")})`,
        () => `(${int()} ${dice.pick("= ANY", "<> ALL")} (${list()}))`,
        () => `(${int()} ${dice.pick("", "NOT ")}IN (${int()}, ${int()}))`,
        () => `(${int()} ${dice.pick("", "NOT ")}IN (${subquery("int")}))`,
        () => `EXISTS (${subquery("int")})`,
        () => `(${int()} ${dice.pick("", "NOT ")}BETWEEN ${int()} AND ${int()})`,
        () => `(${int()} IS DISTINCT FROM ${int()})`,
        () => `((${int()}, ${int()}) ${dice.pick("=", "<>", "<")} (${int()}, ${int()}))`,
        () => `(${list()} || ${list()} = ${list()})`,
      ],
      list: [
        () => `ARRAY[${int()}, ${int()}]`,
        () => `(${list()} || ${dice.one(int, list)})`,
        () => `ARRAY(${subquery("int")})`,
        () => `array_remove(${list()}, ${dice.pick("NULL", "1")})`,
        () => `array_append(${list()}, ${int()})`,
      ],
      json: [
        () => `jsonb_build_object('p', ${any()}, 'q', ${any()})`,
        () => `to_jsonb(${any()})`,
        () => `(${json()} -> 'k')`,
        () => `jsonb_build_array(${any()}, ${any()})`,
        () =>
          place.leaf || place.aliases.length === 0
            ? json()
            : `to_jsonb(${dice.pick(...place.aliases)})`,
      ],
    };
    return dice.chance(35) ? dice.one(...general) : dice.one(...own[kind]);
  }

  #aggregate(kind: Kind, rows: Place, suffix = ""): string {
    const { dice } = this;
    const filter = dice.chance(25) ? ` FILTER (WHERE ${this.#value("bool", rows)})` : "";
    const call = (name: string, of: Kind) => `${name}(${this.#value(of, rows)})${filter}${suffix}`;
    if (kind === "int") return `(${call(dice.pick("count", "sum", "min"), "int")})::int`;
    if (kind === "json") return call("jsonb_agg", dice.pick("int", "text", "json"));
    return kind === "text" ? call("max", "text") : call("array_agg", "int");
  }

  #table(outer: Place, left: readonly string[]): [sql: string, alias: string] {
    const { dice } = this;
    const alias = `t${++this.#count}`;
    const kinds = COLUMNS.map(([, kind]) => kind);
    if (outer.depth <= 0 || dice.chance(65)) {
      return [
        `${
          dice.pick(
            "a",
            "a",
            "b",
            "b",
            "empty",
            "joined",
            "rows_of(3)",
            "rows_of(9)",
            ...this.#ctes,
          )
        } AS ${alias}`,
        alias,
      ];
    }
    const place = { aliases: [...outer.aliases, ...left], depth: outer.depth - 1 };
    return [
      `${left.length > 0 ? "LATERAL " : ""}(${this.#select(kinds, place)}) AS ${alias}(${
        COLUMNS.map(([name]) => name)
      })`,
      alias,
    ];
  }

  #from(outer: Place): [sql: string, aliases: string[], merged: boolean] {
    const { dice } = this;
    let [sql, alias] = this.#table(outer, []);
    const aliases = [alias];
    let merged = true;
    for (let joins = dice.pick(0, 1, 1, 2); joins > 0; joins--) {
      const type = dice.pick("", "LEFT", "LEFT", "RIGHT", "FULL");
      let right;
      [right, alias] = this.#table(
        outer,
        /RIGHT|FULL/.test(type) || dice.chance(50) ? [] : aliases,
      );
      const key = `${dice.pick(...aliases)}.${dice.pick("id", "m")} = ${alias}.${
        dice.pick("id", "n", "m")
      }`;
      aliases.push(alias);
      merged &&= dice.chance(30);
      const extra = this.#value("bool", { aliases: [...outer.aliases, ...aliases], depth: 1 });
      const on = merged
        ? "USING (m, n)"
        : `ON ${type === "FULL" ? key : dice.pick(key, "true", `${key} AND ${extra}`, extra)}`;
      sql += ` ${type} JOIN ${right} ${on}`;
    }
    return [sql, aliases, merged];
  }

  #select(kinds: readonly Kind[], outer: Place): string {
    const { dice } = this;
    if (outer.depth > 0 && dice.chance(12)) {
      const arm = () => `(${this.#select(kinds, { ...outer, depth: outer.depth - 1 })})`;
      return `${arm()} ${dice.pick("UNION ALL", "UNION", "INTERSECT", "EXCEPT")} ${arm()}`;
    }
    const [from, own, merged] = this.#from(outer);
    const rows = { aliases: [...outer.aliases, ...own], depth: Math.min(outer.depth, 2) };
    const plain = { aliases: own, depth: 1 };
    const where = dice.chance(60)
      ? ` WHERE ${this.#value("bool", { ...rows, depth: dice.int(0, 2) })}`
      : "";
    const style = dice.pick("rows", "rows", "rows", "groups", "window");
    const key = this.#value("int", { aliases: own, depth: dice.pick(0, 0, 1) }).replace(
      /^\d$/,
      "$& + 0",
    );
    const groups = style !== "groups"
      ? ""
      : dice.pick("", ` GROUP BY ${key}`, ` GROUP BY ROLLUP (${key})`);
    const frame = dice.pick(
      "",
      "ROWS BETWEEN 1 FOLLOWING AND 2 FOLLOWING",
      "ROWS 1 PRECEDING EXCLUDE CURRENT ROW",
      "ROWS 1 PRECEDING",
    );
    const leaves: Record<string, Place["leaf"]> = {
      rows: undefined,
      groups: (kind) =>
        kind === "int" && groups && dice.chance(50)
          ? key
          : outer.aliases.length > 0 && dice.chance(25)
          ? this.#leaf(kind, { aliases: outer.aliases, depth: 0 })
          : this.#aggregate(kind, plain),
      window: (kind) =>
        dice.one(
          () => this.#aggregate(kind, plain, ` OVER (ORDER BY ${own[0]}.id ${frame})`),
          () =>
            `lag(${this.#value(kind, plain)}, 1${
              dice.chance(60) ? `, ${this.#value(kind, plain)}` : ""
            }) OVER ()`,
          () => this.#leaf(kind, plain),
        ),
    };
    const items = kinds.map((kind) =>
      kind === "int" && merged && style === "rows" && dice.chance(30)
        ? dice.pick("m", "n")
        : this.#value(kind, { ...rows, leaf: leaves[style] })
    );
    return `SELECT ${items.join(", ")} FROM ${from}${where}${groups}`;
  }

  #write(): string {
    const { dice } = this;
    const place = { aliases: ["a"], depth: 1 };
    const returning = (aliases: string[]) =>
      `RETURNING a.*, ${this.#value("int", { aliases, depth: 2 })}`;
    const alone = { aliases: [], depth: 1 };
    return dice.one(
      () =>
        `UPDATE a SET ${dice.pick("m", "t")} = NULL FROM b WHERE ${
          this.#value("bool", { aliases: ["a", "b"], depth: 1 })
        } ${returning(["a", "b"])}`,
      () =>
        `UPDATE a SET m = ${this.#value("int", place)} WHERE ${this.#value("bool", place)} ${
          returning(["a"])
        }`,
      () => `DELETE FROM a WHERE ${this.#value("bool", place)} ${returning(["a"])}`,
      () =>
        `INSERT INTO a VALUES (${dice.pick(1, 7)}, 1, ${
          this.#value("int", alone)
        }, '', 't', '{}', '1') ON CONFLICT (id) DO UPDATE SET n = 5 ${returning(["a"])}`,
    );
  }

  make(): string {
    const { dice } = this;
    if (dice.chance(8)) return this.#write();
    const top = { aliases: [], depth: dice.int(1, 3) };
    const names = COLUMNS.map(([name]) => name);
    let opening = "";
    if (dice.chance(20)) {
      const step = COLUMNS.map(([, kind], i) =>
        i === 0
          ? "r.id + 1"
          : this.#value(kind, { aliases: ["r"], depth: 1 }).replace(/.*SELECT.*/, `r.${names[i]}`)
      );
      opening =
        `WITH RECURSIVE r(${names}) AS (SELECT * FROM a UNION ALL SELECT ${step} FROM r WHERE r.id < 4) `;
      this.#ctes = ["r", "r", "r"];
    }
    return opening +
      this.#select(
        dice.many(2, 5, () => dice.pick<Kind>("int", "int", "text", "bool", "list", "json")),
        top,
      );
  }
}
