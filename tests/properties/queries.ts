/** Generates small graphs, and text queries over them that fail on no data. */

import type { Dice } from "../support/random.ts";

const PROPERTIES = {
  id: "Integer",
  n: "Integer?",
  f: "Float?",
  s: "String?",
  b: "Boolean?",
  d: "Date?",
  l: "List<Integer>?",
};
const PAIRS = ["A", "B"].flatMap((from) =>
  ["A", "B"].map((to) => ({ from, to, properties: { n: "Integer?" } }))
);

export const SCHEMA = {
  vertices: { A: { key: "id", properties: PROPERTIES }, B: { key: "id", properties: PROPERTIES } },
  edges: { R: PAIRS, S: { from: "A", to: "B", properties: { n: "Integer?" } } },
};

export const PARAMS = { k: 1, word: "a", ks: [0, 2, 3] };

export function graph(dice: Dice): string {
  const maybe = (...values: string[]) => dice.pick("null", ...values);
  const labels = dice.many(2, 6, () => dice.pick("A", "A", "B"));
  const vertices = labels.map((label, id) =>
    `(v${id}:${label} {id: ${id}, n: ${maybe("-1", "0", "1", "1", "2")}, f: ${
      maybe("0.5", "1.0", "-2.0", "0.0 / 0.0")
    }, s: ${maybe("''", "'a'", "'B'", "'ab'", "'é'")},
      b: ${maybe("true", "false")}, d: ${maybe("date('2024-02-29')", "date('2025-01-01')")}, l: ${
      maybe("[]", "[1]", "[2, 1]")
    }})`
  );
  const edges = dice.many(0, 7, () => {
    const [from, to] = [dice.int(0, labels.length - 1), dice.int(0, labels.length - 1)];
    return `(v${from})-[:${
      labels[from] === "A" && labels[to] === "B" ? dice.pick("R", "S") : "R"
    } {n: ${maybe("0", "1")}}]->(v${to})`;
  });
  return `CREATE ${[...vertices, ...edges].join(", ")}`;
}

type Type = "int" | "float" | "text" | "bool" | "date" | "list";
const TYPES: Type[] = ["int", "int", "float", "text", "bool", "date", "list"];

export class Queries {
  #names = 0;

  constructor(readonly dice: Dice, readonly sql: boolean) {}

  value(type: Type, rows: string[], depth: number): string {
    const { dice, sql } = this;
    const row = dice.pick(...rows);
    if (depth <= 0) {
      return {
        int: () => dice.pick(`${row}.n`, `${row}.n`, `${row}.id`, "$k::Integer", "0", "2"),
        float: () => dice.pick(`${row}.f`, `${row}.f`, sql ? "0.5::float" : "0.5"),
        text: () => dice.pick(`${row}.s`, `${row}.s`, "$word::String", "'B'"),
        bool: () => dice.pick(`${row}.b`, `${row}.n IS NULL`, `${row} IS NOT NULL`),
        date: () => dice.pick(`${row}.d`, `${row}.d`, "date('2024-06-01')"),
        list: () => dice.pick(`${row}.l`, `${row}.l`, "$ks::List<Integer>", "[1, null]"),
      }[type]();
    }
    const of = (type: Type, within = rows) =>
      `(${this.value(type, within, depth - dice.int(1, 2))})`;
    const [other, name] = [dice.pick(...TYPES), `x${this.#names++}`];
    const subquery = (select: string) =>
      `SELECT ${select} FROM ${dice.pick("A", "B")} ${name} WHERE ${of("bool", [...rows, name])}`;
    const own: Record<Type, (() => string)[]> = {
      int: [
        () => `${of("int")} ${dice.pick("+", "-", "*")} ${of("int")}`,
        () => `${of("int")} ${dice.pick("/", "%")} 2`,
        () => `CASE WHEN ${row}.n <> 0 THEN 6 / ${row}.n END`,
        () => `size(${of(dice.pick("text", "list"))})`,
        () => `${dice.pick("head", "last")}(${of("list")})`,
        () => `${of("date")}.year`,
        () =>
          sql
            ? `(${subquery(dice.pick("count(*)", `max(${name}.n)`))})`
            : `COUNT { ${this.pattern(row, name)} }`,
      ],
      float: [
        () => `${of("float")} ${dice.pick("+", "*")} ${of(dice.pick("int", "float"))}`,
        () => `abs(${of("float")})`,
      ],
      text: [
        () => `${of("text")} ${sql ? "||" : "+"} ${of("text")}`,
        () => `${dice.pick("upper", "lower", "trim", "reverse")}(${of("text")})`,
        () => `toString(${of("int")})`,
        () => `left(${of("text")}, 1)`,
      ],
      bool: [
        () => `${of("bool")} ${dice.pick("AND", "OR", "AND", "OR", "XOR")} ${of("bool")}`,
        () => `NOT ${of("bool")}`,
        () => `${of(other)} ${dice.pick("=", "<>", "<", ">=", "IS DISTINCT FROM")} ${of(other)}`,
        () => `${of("int")} ${dice.pick("=", "<", ">")} ${of(dice.pick("int", "float"))}`,
        () => `${of("int")} IN ${dice.pick(`${row}.l`, "$ks::List<Integer>", `[${of("int")}, 1]`)}`,
        () =>
          `${of("text")} ${dice.pick("STARTS WITH", "ENDS WITH", "CONTAINS", "LIKE")} ${
            of("text")
          }`,
        () => `${of("text")} =~ 'a.*'`,
        () =>
          `${dice.pick("all", "any", "none", "single")}(${name} IN ${of("list")} WHERE ${name} > ${
            of("int")
          })`,
        () =>
          sql
            ? `EXISTS (${subquery("1")})`
            : `EXISTS { ${this.pattern(row, name)} WHERE ${of("bool", [...rows, name])} }`,
        () =>
          sql
            ? `${of("int")} ${dice.pick("IN", "NOT IN", "> ALL")} (${subquery(`${name}.n`)})`
            : `${row}:A`,
      ],
      date: [],
      list: [
        () => `[${of("int")}, ${of("int")}]`,
        () => `[${name} IN ${of("list")} WHERE ${name} > 0 | ${name} + ${of("int")}]`,
        () => `tail(${of("list")})`,
      ],
    };
    return dice.one(
      () => `coalesce(${of(type)}, ${of(type)})`,
      () => `CASE WHEN ${of("bool")} THEN ${of(type)} ELSE ${of(type)} END`,
      ...own[type],
      ...own[type],
    );
  }

  pattern(from: string, to: string): string {
    const { dice } = this;
    const [left, right] = dice.pick(["-", "->"], ["<-", "-"], ["-", "-"]);
    const edge = dice.pick("", ":R", ":R", ":S", ":R|S") +
      dice.pick("", "", "", "", "*0..2", "*1..3", "*2") + dice.pick("", "", "", " {n: 1}");
    return `(${from})${left}[${edge}]${right}(${to}${dice.pick("", "", ":A", ":B")})`;
  }

  #where(rows: string[], keyword = "WHERE"): string {
    return this.dice.chance(55)
      ? ` ${keyword} ${this.value("bool", rows, this.dice.int(1, 3))}`
      : "";
  }

  /** The items, and the clauses after them. With a limit, the order takes in every column. */
  #projection(rows: string[]): { items: string; groupBy: string; paging: string } {
    const { dice } = this;
    const keys = dice.many(0, 2, () => this.value(dice.pick(...TYPES), rows, dice.int(0, 3)));
    const aggregates = dice.many(keys.length > 0 ? 0 : 1, dice.pick(1, 2), () => {
      const distinct = dice.pick("", "", "DISTINCT ");
      const of = (type: Type) => `${distinct}${this.value(type, rows, dice.int(0, 1))}`;
      return dice.one(
        () => "count(*)",
        () => `count(${distinct}${dice.pick(...rows)})`,
        () => `${dice.pick("sum", "avg", "count")}(${of("int")})`,
        () => `${dice.pick("min", "max")}(${of(dice.pick(...TYPES))})`,
        () => `size(collect(${of(dice.pick(...TYPES))}))`,
      );
    });
    const windows = this.sql && aggregates.length === 0
      ? dice.many(
        0,
        1,
        () =>
          `${dice.pick("rank()", `sum(${rows[0]}.n)`, "count(*)")} OVER (PARTITION BY ${
            rows[0]
          }.b ORDER BY ${rows.at(-1)}.s)`,
      )
      : [];
    const items = [...keys, ...aggregates, ...windows].map((item, i) => `${item} AS c${i}`);
    const order = items.map((_, i) => `c${i}${dice.pick("", " DESC")}`);
    return {
      items: dice.pick("", "", "DISTINCT ") + items.join(", "),
      groupBy: aggregates.length > 0 && keys.length > 0
        ? ` GROUP BY ${keys.map((_, i) => i + 1)}`
        : "",
      paging: dice.chance(40)
        ? ` ORDER BY ${order.join(", ")} ${dice.pick("", "SKIP 1")} LIMIT 3`
        : "",
    };
  }

  query(): string {
    const { dice } = this;
    let rows = ["a"];
    let text = this.sql
      ? "FROM A a"
      : `MATCH (a${dice.pick("", ":A", ":B", ":A {id: $k::Integer}")})${this.#where(rows)}`;
    for (const name of ["e", "c"].slice(0, dice.int(0, 2))) {
      const from = dice.pick(...rows);
      rows = [...rows, name];
      if (this.sql) {
        const on = `${name}.${dice.pick("id", "n")} = ${from}.n${this.#where(rows, "AND")}`;
        text += ` ${dice.pick("", "LEFT", "RIGHT", "FULL")} JOIN ${
          dice.pick("A", "B")
        } ${name} ON ${on}`;
      } else {
        text += dice.pick(
          "",
          "",
          "",
          ` WITH DISTINCT ${rows.slice(0, -1)}`,
          ` UNWIND ${from}.l AS u${name}`,
          ` WITH ${rows.slice(0, -1)}, count(*) AS k${name}`,
        );
        text += ` ${dice.pick("", "OPTIONAL")} MATCH ${
          dice.chance(85) ? this.pattern(from, name) : `(${name}:B {n: ${from}.n})`
        }${this.#where(rows)}`;
      }
    }
    const { items, groupBy, paging } = this.#projection(rows);
    return this.sql
      ? `SELECT ${items} ${text}${this.#where(rows)}${groupBy}${paging}`
      : `${text} RETURN ${items}${paging}`;
  }
}
