/** Meaningful literals for arguments such as units, formats, zones, patterns, flags and counts. */

import type { Signature } from "../catalog.ts";
import { NUMBER_FORMATS, REGULAR_EXPRESSIONS } from "../differences.ts";

const split = (text: string): string[] => text.split("|");

const TRUNCATION_UNITS = split(
  "year|month|day|hour|minute|second|week|quarter|decade|century|milliseconds|MONTH",
);
const DATE_FIELDS = split(
  "year|month|day|dow|doy|isodow|isoyear|week|quarter|epoch|decade|century",
);
const TIME_FIELDS = split("hour|minute|second|milliseconds|microseconds|epoch");
const INTERVAL_FIELDS = [...TIME_FIELDS, "year", "month", "day"];
const ZONES = split("UTC|America/New_York|Asia/Kolkata|Europe/Paris|+02|-03:30|UTC+3|EST|CET");
const TIME_FORMATS = split(
  'YYYY-MM-DD|HH24:MI:SS|Dy DD Mon YY|FMMonth FMDD, YYYY|HH12:MI AM|IYYY-IW|Day|Q "q" DDD|SS.MS|SS.US|MONTH|D TZ',
);
const JSON_KEYS = split("a|b|c|k|aa");
const SMALL_COUNTS = split("0|1|2|3|5|-1|8");
const SEPARATORS = split(",| |a||pp|b");

export const LIKE_PATTERNS = split("a%|%a%|_b|A%|%|ab|%\\%%|__|%e|ab_%|é%|%\\_%||_z");

function findFields(type: string | undefined): string[] {
  if (type === "date") return DATE_FIELDS;
  if (type === "time") return TIME_FIELDS;
  return type === "interval" ? INTERVAL_FIELDS : [...DATE_FIELDS, ...TIME_FIELDS];
}

type Pools = readonly (readonly string[] | undefined)[];

/** The pools of a function's or operator's arguments, by position. */
function findPools({ overload: { name }, args }: Signature): Pools {
  const _ = undefined;
  switch (name) {
    case "extract":
    case "date_part":
      return [findFields(args[1])];
    case "date_trunc":
      return [TRUNCATION_UNITS, _, ZONES];
    case "timezone":
      return [args[0] === "text" ? ZONES : split("2 hours|-90 minutes")];
    case "to_char":
      return [_, /^(int[248]|float|numeric)/.test(args[0]!) ? NUMBER_FORMATS : TIME_FORMATS];
    case "to_date":
    case "to_timestamp":
      return args.length === 1 ? [] : [
        split("2024-02-29|2021-03-04 05:06:07|1999-1-2|2020-11-12 13:14"),
        split("YYYY-MM-DD|YYYY-MM-DD HH24:MI:SS|YYYY-DD-MM|YYYY-MM"),
      ];
    case "make_date":
    case "make_timestamp":
      return ["2024|1999|1|-44", "1|2|12", "1|28|29|31", "0|23", "0|59", "0|1.5|59.999"].map(split);
    case "make_time":
      return ["0|12|23", "0|30|59", "0|1.5|59.999"].map(split);
    case "make_interval":
      return args.map(() => SMALL_COUNTS);
    case "~":
    case "~*":
    case "!~":
    case "!~*":
      return [_, REGULAR_EXPRESSIONS];
    case "regexp_replace":
      return [_, REGULAR_EXPRESSIONS, split("X||<\\&>|\\1-|$1"), ...args.slice(3).map(findFlags)];
    case "substring":
      return args[1] === "text" ? [_, REGULAR_EXPRESSIONS, ["#"]] : [];
    case "repeat":
    case "lpad":
    case "rpad":
      return [_, SMALL_COUNTS];
    case "round":
    case "trunc":
      return [_, split("0|1|2|-1|4")];
    case "chr":
      return [split("65|97|233|128512|32|0")];
    case "split_part":
      return [_, SEPARATORS, split("1|2|3|-1")];
    case "string_to_array":
    case "array_to_string":
    case "string_agg":
      return [_, args[1] === "text" ? SEPARATORS : ["\\x2c"]];
    case "->":
    case "->>":
      return [_, args[1] === "text" ? JSON_KEYS : split("0|1|-1|3")];
    case "array_length":
      return [_, split("1|1|1|2")];
    case "json_build_object":
    case "jsonb_build_object":
      return args.map((_type, i) => i % 2 === 0 ? JSON_KEYS : _);
    case "ntile":
      return [split("1|2|3|20")];
    case "lag":
    case "lead":
      return [_, split("0|1|2|-1")];
    case "nth_value":
      return [_, split("1|2|3")];
    case "percentile_cont":
    case "percentile_disc":
      return [args[0] === "float8" ? split("0|0.25|0.5|0.9|1") : ["{0.25,0.5}"]];
    default:
      if (name.endsWith("range")) return [_, _, split("[)|[]|()|(]")];
      if (!name.startsWith("regexp_")) return [];
      return [_, REGULAR_EXPRESSIONS, ...args.slice(2).map((type) => findFlags(type).slice(0, 2))];
  }
}

/** After the pattern, a regular expression function takes flags as text and positions as numbers. */
function findFlags(type: string): string[] {
  return type === "int4" ? ["1", "2"] : ["i", "c", "g", "gi"];
}

/** Gives the values that an argument is limited to, or undefined if any expression will do. */
export function findPool(signature: Signature, position: number): readonly string[] | undefined {
  const takesPool = /^(any|text|citext|int4|float8|_float8|interval|bytea)$/;
  return takesPool.test(signature.args[position]!) ? findPools(signature)[position] : undefined;
}
