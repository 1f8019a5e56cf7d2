/** Writes a `graph.jsonc` for existing tables: each is a label, and each foreign key an edge. */

import { COLUMN_KINDS } from "../../runtime/values/sql_type.ts";
import type { CatalogColumn, CatalogTable, ForeignKey } from "./catalog.ts";

function wordsOf(name: string): string[] {
  return name.split(/[^\p{L}\p{N}]+|(?<=[\p{Ll}\p{N}])(?=\p{Lu})/u).filter(Boolean);
}

function pascalCase(name: string): string {
  return wordsOf(name).map((word) =>
    word.charAt(0).toUpperCase() +
    (word === word.toUpperCase() ? word.slice(1).toLowerCase() : word.slice(1))
  ).join("") || "Table";
}

const json = (value: unknown): string => JSON.stringify(value).replace(/","/g, '", "');
const oneOrList = (names: readonly string[]): string => json(names.length === 1 ? names[0] : names);
const sameSet = (a: readonly string[], b: readonly string[]): boolean =>
  a.length === b.length && a.every((name) => b.includes(name));

function tableName({ schema, name }: CatalogTable): string {
  return json(
    [schema, name].map((part) => /[."]/.test(part) ? `"${part.replaceAll('"', '""')}"` : part).join(
      ".",
    ),
  );
}

/** An array's elements can always be null. */
function typeOf({ type, array, required }: CatalogColumn): string {
  const kind = COLUMN_KINDS.get(type) ?? "String";
  return json(`${array ? `List<${kind}?>` : kind}${required ? "" : "?"}`);
}

function propertiesOf(columns: readonly CatalogColumn[], indent: string): string {
  const special = columns.filter(({ type }) => ["float4", "bpchar", "inet"].includes(type)).map((
    { name, type },
  ) => `${json(name)}: ${json(type)}`);
  return `${
    special.length > 0 ? `"sqlTypes": { ${special.join(", ")} },\n${indent}` : ""
  }"properties": {\n${
    columns.map((column) => `${indent}  ${json(column.name)}: ${typeOf(column)}`).join(",\n")
  }\n${indent}}`;
}

/** `customer_id` gives `HAS_CUSTOMER`, and `reports_to` stays `REPORTS_TO`. */
function edgeName({ columns }: ForeignKey, target: CatalogTable): string {
  const own = columns.length === 1
    ? wordsOf(columns[0] ?? "").filter((word, i, all) =>
      i < all.length - 1 || !/^(id|key|code|fk|uuid|no)$/i.test(word)
    )
    : [];
  const name = (own.length > 0 ? own : wordsOf(target.name)).join("_").toUpperCase();
  return /_(TO|BY|OF|IN|FROM|WITH|FOR|AT|ON)$/.test(name) ? name : `HAS_${name}`;
}

interface Edge {
  readonly type: string;
  readonly from: CatalogTable;
  readonly to: CatalogTable;
  readonly table: CatalogTable;
  readonly source: readonly string[];
  readonly target: readonly string[];
  /** The columns of `to` that `target` holds, if they are not its key. */
  readonly references: readonly string[] | undefined;
  readonly properties: readonly CatalogColumn[];
}

function keyOf({ keys, columns }: CatalogTable): readonly string[] {
  return keys.find((key) =>
    key.every((name) => columns.some((column) => column.name === name && column.required))
  ) ?? [];
}

function edgesOf(table: CatalogTable, tables: readonly CatalogTable[]): Edge[] {
  const readable = (of: CatalogTable, names: readonly string[]): boolean =>
    names.every((name) => of.columns.some((column) => column.name === name));
  const links = table.foreignKeys.flatMap((foreign) => {
    const to = tables.find(({ id }) => id === foreign.table);
    if (
      to === undefined || !readable(table, foreign.columns) || !readable(to, foreign.references)
    ) return [];
    const toKey = sameSet(foreign.references, keyOf(to));
    const target = toKey
      ? keyOf(to).map((name) => foreign.columns[foreign.references.indexOf(name)] ?? name)
      : foreign.columns;
    return [{
      type: edgeName(foreign, to),
      from: table,
      to,
      table,
      source: keyOf(table),
      target,
      references: toKey ? undefined : foreign.references,
      properties: [],
    }];
  });
  const [first, second] = links;
  if (first === undefined || second === undefined || links.length > 2 || first.references) {
    return links;
  }
  const held = [...new Set([...first.target, ...second.target])];
  const others = table.columns.filter(({ name }) => !held.includes(name));
  const joins = table.keys.some((key) => sameSet(key, held)) ||
    others.every(({ name }) => keyOf(table).includes(name));
  const type = wordsOf(table.name).join("_").toUpperCase();
  return joins
    ? [...links, { ...second, type, from: first.to, source: first.target, properties: others }]
    : links;
}

/** Adds a number to a name that is taken. */
function claim(taken: Set<string>, scope: string, ...wishes: string[]): string {
  let name = wishes.find((wish) => !taken.has(`${scope} ${wish}`));
  for (let count = 2; name === undefined || taken.has(`${scope} ${name}`); count++) {
    name = `${wishes.at(-1)}${count}`;
  }
  taken.add(`${scope} ${name}`);
  return name;
}

export function schemaTextOf(tables: readonly CatalogTable[]): string {
  const taken = new Set<string>();
  const labels = new Map(
    tables.map((
      table,
    ) => [
      table,
      json(
        claim(taken, "", pascalCase(table.name), pascalCase(table.schema) + pascalCase(table.name)),
      ),
    ]),
  );
  const vertices = tables.map((table) => {
    const members = [
      `"table": ${tableName(table)}`,
      ...keyOf(table).length > 0 ? [`"key": ${oneOrList(keyOf(table))}`] : [],
      propertiesOf(table.columns, "      "),
    ];
    return `    ${labels.get(table)}: {\n      ${members.join(",\n      ")}\n    }`;
  });
  const all = tables.flatMap((table) => edgesOf(table, tables)).map((edge) => ({
    ...edge,
    type: claim(taken, `${edge.from.id}`, edge.type, `${edge.type}_`),
  }));
  const edges = [...Map.groupBy(all, ({ type }) => type)].sort(([a], [b]) => a < b ? -1 : 1).map(
    ([type, group]) => {
      const indent = group.length > 1 ? "      " : "    ";
      const entries = group.map(({ from, to, table, source, target, references, properties }) => {
        const members = [
          `"from": ${labels.get(from)}, "to": ${labels.get(to)}, "table": ${tableName(table)}`,
          `"source": ${oneOrList(source)}, "target": ${oneOrList(target)}${
            references ? `, "references": ${oneOrList(references)}` : ""
          }`,
          ...properties.length > 0 ? [propertiesOf(properties, `${indent}  `)] : [],
        ];
        return `{\n${indent}  ${members.join(`,\n${indent}  `)}\n${indent}}`;
      });
      return `    ${json(type)}: ${
        group.length > 1 ? `[\n      ${entries.join(",\n      ")}\n    ]` : entries[0]
      }`;
    },
  );
  return `{\n  "vertices": {\n${vertices.join(",\n")}\n  },\n  "edges": {${
    edges.length > 0 ? `\n${edges.join(",\n")}\n  ` : ""
  }}\n}`;
}
