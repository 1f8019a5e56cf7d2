/** The expressions that need no operator: literals, names, brackets, and forms that open with a word. */

import { parseCall } from "./call.ts";
import { parseClauses } from "./clauses.ts";
import {
  castTo,
  literal,
  numberLiteral,
  operator,
  parseExpression,
  POWER,
  withOperand,
} from "./expression.ts";
import type { Parser } from "./parser.ts";
import { atPattern, parsePattern } from "./pattern.ts";
import { atSelect, parseSelect } from "./select.ts";
import type { Name, Quantifier, Syntax } from "./syntax.ts";
import { parseType } from "./types.ts";
import { refuseFeature } from "./unsupported.ts";

const WORD_LITERALS = new Map([["TRUE", true], ["FALSE", false], ["NULL", null]]);
const CLOCKS = /^(CURRENT_(DATE|TIME|TIMESTAMP)|LOCALTIME(STAMP)?)$/;
const TYPED_LITERAL = /^(DATE|TIME|TIMESTAMP|TIMESTAMPTZ|INTERVAL|UUID|JSONB?|NUMERIC)$/;
/** Where one of these stands for a value, the value was forgotten. */
const CLAUSE_WORDS = /^(FROM|WHERE|RETURN|MATCH|SELECT|UNION|THEN|ELSE|AND|OR|AS)$/;

export function parseMap(p: Parser): Syntax {
  const first = p.peek();
  const entries = p.between("{", "}", () =>
    p.at("}") ? [] : p.list((): [Name, Syntax] => {
      const key = p.name("a key");
      p.expect(":");
      return [key, parseExpression(p)];
    }));
  return { kind: "map", entries, span: p.spanFrom(first) };
}

/** `n {.name, age: 3, .*}`. */
function mapProjection(p: Parser, of: Syntax): Syntax {
  let everything = false;
  p.expect("{");
  const entries = p.listUntil("}", (): [Name, Syntax][] => {
    if (p.take(".", "*")) return (everything = true, []);
    const own = p.take(".");
    const name = p.name("a key");
    const { span } = name;
    return [[
      name,
      own
        ? { kind: "property", of, name, span }
        : p.take(":")
        ? parseExpression(p)
        : { kind: "name", name: name.text, span },
    ]];
  }).flat();
  const span = p.spanFrom(of.span);
  const map: Syntax = { kind: "map", entries, span };
  if (everything) return operator("merge", ".*", span, of, map);
  return {
    kind: "case",
    branches: [[operator("isNull", "IS NULL", span, of), literal(null, span)]],
    otherwise: map,
    span,
  };
}

function iteration(p: Parser): { item: Name; list: Syntax } {
  const item = p.name("a variable");
  p.expect("IN");
  return { item, list: parseExpression(p) };
}

function after(p: Parser, key: string): Syntax | undefined {
  return p.take(key) ? parseExpression(p) : undefined;
}

function required(p: Parser, key: string): Syntax {
  p.expect(key);
  return parseExpression(p);
}

function brackets(p: Parser): Syntax {
  const span = p.peek();
  const inner = p.between("[", "]", (): Syntax => {
    if (atPattern(p, p.atName() && p.peek(1).key === "=" ? 2 : 0)) {
      const pattern = parsePattern(p);
      if (pattern.shortest && !pattern.name && (p.at(",") || p.at("]"))) {
        const rest = p.take(",") ? p.list(() => parseExpression(p)) : [];
        return { kind: "list", items: [{ kind: "pattern", pattern, span }, ...rest], span };
      }
      return { kind: "pattern", pattern, where: after(p, "WHERE"), value: required(p, "|"), span };
    }
    if (!p.atName() || p.peek(1).key !== "IN" || WORD_LITERALS.has(p.peek().key)) {
      return { kind: "list", items: p.at("]") ? [] : p.list(() => parseExpression(p)), span };
    }
    const { item, list } = iteration(p);
    if (!p.take(",")) {
      return {
        kind: "comprehension",
        item,
        list,
        where: after(p, "WHERE"),
        value: after(p, "|"),
        span,
      };
    }
    const test = operator("in", "IN", p.spanFrom(item.span), {
      kind: "name",
      name: item.text,
      span: item.span,
    }, list);
    return { kind: "list", items: [test, ...p.list(() => parseExpression(p))], span };
  }, true);
  return { ...inner, span: p.spanFrom(span) };
}

function caseExpression(p: Parser): Syntax {
  const first = p.next();
  function parseBranches(subject?: Syntax): Syntax {
    const branches: [Syntax, Syntax][] = [];
    do {
      const when = required(p, "WHEN");
      branches.push([
        subject ? operator("eq", "CASE", when.span, subject, when) : when,
        required(p, "THEN"),
      ]);
    } while (p.at("WHEN"));
    const otherwise = after(p, "ELSE") ?? literal(null, first);
    p.expect("END");
    return { kind: "case", branches, otherwise, span: p.spanFrom(first) };
  }
  return p.at("WHEN") ? parseBranches() : withOperand(p, parseExpression(p), parseBranches);
}

function typedLiteral(p: Parser): Syntax {
  const first = p.peek();
  const type = parseType(p);
  const { value, kind } = p.peek();
  if (kind !== "literal" || typeof value !== "string") p.fail("a string");
  p.next();
  const unit = first.key === "INTERVAL"
    ? p.takeAny("YEAR", "MONTH", "DAY", "HOUR", "MINUTE", "SECOND")
    : undefined;
  // PostgreSQL also cuts the interval off at that field, which changes nothing for a whole number.
  if (unit && (!/^\s*[+-]?\d+\s*$/.test(value) && unit !== "SECOND" || p.at("TO"))) {
    refuseFeature(p.spanFrom(first), "An interval with fields and more than a whole number");
  }
  return castTo(
    literal(unit ? `${value} ${unit}` : value, p.spanFrom(first)),
    type,
    p.spanFrom(first),
  );
}

/** Forms that look like a call, but hold more than arguments. */
function keywordForm(p: Parser): Syntax | undefined {
  const first = p.peek();
  const { key } = first;
  const span = first;
  const inside = (open: string, close: string, read: () => Syntax, barEnds = false): Syntax => {
    p.next();
    return { ...p.between(open, close, read, barEnds), span: p.spanFrom(first) };
  };
  const form = key === "EXISTS"
    ? "exists"
    : key === "COUNT"
    ? "count"
    : key === "COLLECT" || key === "ARRAY"
    ? "list"
    : undefined;
  const opening = p.peek(1).key;
  if (form && opening === "{" && p.peek(2).key !== ".") {
    return inside("{", "}", () => ({ kind: "subquery", form, query: parseClauses(p, true), span }));
  }
  if (key === "ARRAY" && opening === "[" && p.sql) {
    p.next();
    const list = brackets(p);
    return list.kind === "list" ? { ...list, unifies: true } : list;
  }
  if (key === "ROW" && opening === "(" && p.sql) {
    return inside("(", ")", () => ({ kind: "row", items: p.list(() => parseExpression(p)), span }));
  }
  if (opening !== "(") return undefined;
  if (form && form !== "count" && atSelect(p, 2)) {
    return inside("(", ")", () => ({ kind: "subquery", form, query: parseSelect(p), span }));
  }
  if (key === "CAST") {
    return inside("(", ")", () => castTo(parseExpression(p), (p.expect("AS"), parseType(p)), span));
  }
  if (/^(ALL|ANY|NONE|SINGLE)$/.test(key)) {
    return inside(
      "(",
      ")",
      () => ({
        kind: "quantified",
        quantifier: key.toLowerCase() as Quantifier,
        ...iteration(p),
        where: required(p, "WHERE"),
        span,
      }),
    );
  }
  if (key !== "REDUCE") return undefined;
  return inside("(", ")", () => {
    const [total, initial] = [
      p.name("a variable"),
      (p.expect("="), parseExpression(p, POWER.comparison)),
    ];
    p.expect(",");
    return { kind: "reduce", total, initial, ...iteration(p), value: required(p, "|"), span };
  }, true);
}

function wordExpression(p: Parser): Syntax {
  const first = p.peek();
  const { key } = first;
  const [second, span] = [p.peek(1), { start: first.start, end: first.end }];
  if (second.key !== ".") {
    const value = WORD_LITERALS.get(key);
    if (value !== undefined) return (p.next(), literal(value, span));
    if (
      key === "CASE" &&
      !/^([,)\]}:=]|AS|IS|ORDER|)$/.test(second.kind === "end" ? "" : second.key || "value")
    ) return caseExpression(p);
    if (
      CLAUSE_WORDS.test(key) && (p.sql || second.kind !== "sign" || second.key === "(") &&
      second.kind !== "end" && second.key !== "AS"
    ) p.fail("an expression");
    if (p.sql && CLOCKS.test(key) && second.key !== "(") {
      return {
        kind: "call",
        spelled: first.text,
        name: p.next().text.toLowerCase().replace(/^localtime$/, "current_time"),
        args: [],
        span,
      };
    }
    const zoned = /^WITH(OUT)?$/.test(second.key) && p.peek(2).key === "TIME" &&
      p.peek(3).key === "ZONE";
    if (
      TYPED_LITERAL.test(key) &&
      (zoned || (second.kind === "literal" && typeof second.value === "string"))
    ) return typedLiteral(p);
    const form = keywordForm(p);
    if (form !== undefined) return form;
  }
  let length = 1;
  while (p.peek(length).key === "." && p.atName(length + 1)) length += 2;
  if (p.peek(length).key === "(") return parseCall(p);
  const name: Syntax = { kind: "name", name: p.next().text, span };
  return p.at("{") ? mapProjection(p, name) : name;
}

export function parsePrimary(p: Parser): Syntax {
  const first = p.peek();
  if (first.kind === "literal") return numberLiteral(p, p.next().value, p.spanFrom(first));
  if (first.kind === "parameter") {
    return { kind: "parameter", name: p.next().text, span: p.spanFrom(first) };
  }
  if (atPattern(p, 0)) {
    return { kind: "pattern", pattern: parsePattern(p), span: p.spanFrom(first) };
  }
  if (p.atName()) return wordExpression(p);
  if (first.key === "[") return brackets(p);
  if (first.key === "{") return parseMap(p);
  if (first.key !== "(") p.fail("an expression");

  if (atSelect(p, 1)) {
    return {
      kind: "subquery",
      form: "value",
      query: p.between("(", ")", () => parseSelect(p)),
      span: p.spanFrom(first),
    };
  }
  const items = p.between(
    "(",
    ")",
    () => p.sql ? p.list(() => parseExpression(p)) : [parseExpression(p)],
  );

  return {
    ...items.length === 1 && items[0] ? items[0] : { kind: "row", items },
    span: p.spanFrom(first),
  };
}
