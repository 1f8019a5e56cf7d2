/** The TCK's notation for values, and one text form in which expected and actual values are compared. */

import { Edge, Path, Vertex } from "../../mod.ts";

const TOKEN =
  /\s*('(?:[^'\\]|\\.)*'|`[^`]*`|-?(?:\d*\.)?\d+(?:[eE][+-]?\d+)?(?![\w])|<-|->|-?\w+|\S)/gsy;
const ESCAPES: Record<string, string> = { n: "\n", t: "\t", r: "\r" };
const WORDS: Record<string, unknown> = {
  null: null,
  true: true,
  false: false,
  NaN: NaN,
  Inf: Infinity,
  "-Inf": -Infinity,
};

export function parseValue(text: string): unknown {
  const tokens = Array.from(text.matchAll(TOKEN), (match) => match[1]!);
  const take = (token: string) => tokens[0] === token && tokens.shift() !== undefined;
  const name = () => tokens.shift()!.replaceAll("`", "");
  let ids = 0;

  function until<T>(close: string, read: () => T): T[] {
    const items: T[] = [];
    while (!take(close)) {
      items.push(read());
      take(",");
    }
    return items;
  }
  const map = () =>
    take("{") ? Object.fromEntries(until("}", () => [name(), (take(":"), value())])) : {};

  function vertex(): Vertex {
    const labels: string[] = [];
    take("(");
    while (take(":")) labels.push(name());
    return [new Vertex(String(ids++), labels, map()), take(")")][0] as Vertex;
  }

  function edge(source = "", target = ""): Edge {
    take("[");
    take(":");
    return [new Edge("", name(), source, target, map()), take("]")][0] as Edge;
  }

  function path(): Path {
    const result = new Path([vertex()], []);
    while (!take(">")) {
      const [here, there] = [String(ids - 1), String(ids)];
      result.edges.push(tokens.shift() === "<-" ? edge(there, here) : edge(here, there));
      tokens.shift();
      result.vertices.push(vertex());
    }
    return result;
  }

  function value(): unknown {
    if (tokens[0] === "(") return vertex();
    if (tokens[0] === "{") return map();
    if (tokens[0] === "[" && tokens[1] === ":") return edge();
    if (take("[")) return until("]", value);
    if (take("<")) return path();
    const token = tokens.shift() ?? "";
    if (token.startsWith("'")) {
      return token.slice(1, -1).replace(/\\(.)/gs, (_, char) => ESCAPES[char] ?? char);
    }
    if (token in WORDS) return WORDS[token];
    if (!/^-?[\d.]/.test(token)) throw new Error(`Cannot read the value ${text}`);
    return /^-?\d+$/.test(token) ? BigInt(token) : Number(token);
  }
  return value();
}

function clock(
  { hour, minute, second, millisecond, microsecond, nanosecond }: Temporal.PlainTime,
): string {
  const fraction = [millisecond, microsecond, nanosecond].map((part) =>
    String(part).padStart(3, "0")
  ).join("").replace(/(000)+$/, "");
  const parts = [hour, minute, ...second > 0 || fraction ? [second] : []];
  return parts.map((part) => String(part).padStart(2, "0")).join(":") +
    (fraction && `.${fraction}`);
}

/** The TCK writes a temporal value as a string, in Java's form. */
function temporalText(value: unknown): string | undefined {
  if (value instanceof Temporal.PlainDate) return value.toString();
  if (value instanceof Temporal.PlainTime) return clock(value);
  if (value instanceof Temporal.PlainDateTime) {
    return `${value.toPlainDate()}T${clock(value.toPlainTime())}`;
  }
  if (value instanceof Temporal.ZonedDateTime) {
    const region = value.timeZoneId.includes("/") ? `[${value.timeZoneId}]` : "";
    return temporalText(value.toPlainDateTime()) + value.offset.replace("+00:00", "Z") + region;
  }
  if (!(value instanceof Temporal.Duration)) return undefined;
  return value.sign < 0 ? value.abs().toString().replace(/[\d.]+/g, "-$&") : value.toString();
}

export function show(value: unknown, sortLists = false): string {
  const inner = (part: unknown) => show(part, sortLists);
  if (typeof value === "number") return `${value + 0}f`;
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value !== "object" || value === null) return String(value);
  if (Array.isArray(value)) return `[${sortLists ? value.map(inner).sort() : value.map(inner)}]`;
  if (value instanceof Vertex) return `(${value.labels.toSorted()} ${inner(value.properties)})`;
  if (value instanceof Edge) return `[:${value.type} ${inner(value.properties)}]`;
  if (value instanceof Path) {
    const hops = value.edges.map((edge, i) =>
      `${edge.source === value.vertices[i]!.id ? ">" : "<"}${inner(edge)}${
        inner(value.vertices[i + 1])
      }`
    );
    return `<${inner(value.vertices[0])}${hops.join("")}>`;
  }
  const time = temporalText(value);
  return time !== undefined
    ? JSON.stringify(time)
    : `{${Object.entries(value).map(([key, item]) => `${key}: ${inner(item)}`).sort()}}`;
}
