/** openCypher's functions of dates, times and durations. */

import { fail } from "../../errors.ts";
import { Duration } from "../../values/duration.ts";
import { asInteger, asString, kindOf, wrongType } from "../../values/operands.ts";
import {
  convertTemporal,
  isTemporal,
  parseTemporal,
  type TemporalKind,
} from "../../values/temporal.ts";
import { between, truncate } from "../../values/temporal/arithmetic.ts";
import { durationFromFields, momentFromFields } from "../../values/temporal/from_fields.ts";
import {
  assemble,
  type Moment,
  type MomentKind,
  partsOf,
  utcAt,
} from "../../values/temporal/moment.ts";
import { floorDivide, NANOS } from "../../values/temporal/units.ts";
import { parseZone, zoneId } from "../../values/temporal/zone.ts";
import { isStruct, type Value } from "../../values/value.ts";
import { allStrict, type Implementation, type Implementations } from "./intrinsic.ts";

export const MOMENT_KINDS: readonly MomentKind[] = [
  "Date",
  "LocalTime",
  "Time",
  "LocalDateTime",
  "DateTime",
];

export function asMoment(value: Value): Moment {
  return isTemporal(value) && !(value instanceof Duration)
    ? value
    : wrongType("a date or a time", value);
}

function asDateTime(value: Value): Temporal.ZonedDateTime {
  return value instanceof Temporal.ZonedDateTime ? value : wrongType("DateTime", value);
}

function read(kind: TemporalKind, value: Value): Value {
  if (typeof value === "string") {
    return parseTemporal(kind, value) ??
      fail("value/argument", `${JSON.stringify(value)} is not a valid ${kind}`);
  }
  return (isTemporal(value) ? convertTemporal(value, kind) : undefined) ??
    fail("value/type", `Cannot make a ${kind} from this ${kindOf(value)}`);
}

/** The first operand is the present, for a map that names only a zone. */
function maker(kind: MomentKind): Implementation {
  return (now, value = now) => {
    if (!isStruct(value)) return read(kind, value);
    const zone = value.size === 1 ? value.get("timezone") : undefined;
    if (zone === undefined) return momentFromFields(kind, value, {});
    return read(kind, asDateTime(now).withTimeZone(zoneId(parseZone(asString(zone)))));
  };
}

function truncator(kind: MomentKind): Implementation {
  return (unit, value, fields: Value = new Map()) => {
    const parts = truncate(asString(unit), partsOf(asMoment(value)));
    if (!isStruct(fields)) return wrongType("Map", fields);
    const zone = fields.get("timezone");
    const base = zone === undefined ? parts : { ...parts, zone: undefined, offset: undefined };
    return assemble(kind, base)
      ? momentFromFields(kind, fields, base)
      : wrongType(`a value that holds a ${kind}`, value);
  };
}

export const GRAPH_TIME: Implementations = allStrict({
  ...Object.fromEntries(MOMENT_KINDS.flatMap((kind) => [
    [`graph.${kind.toLowerCase()}`, maker(kind)],
    [`graph.${kind.toLowerCase()}.truncate`, truncator(kind)],
  ])),
  "graph.duration": (value) =>
    isStruct(value) ? durationFromFields(value) : read("Duration", value),
  "graph.duration.between": (a, b) => between(asMoment(a), asMoment(b), "all"),
  "graph.duration.inMonths": (a, b) => between(asMoment(a), asMoment(b), "months"),
  "graph.duration.inDays": (a, b) => between(asMoment(a), asMoment(b), "days"),
  "graph.duration.inSeconds": (a, b) => between(asMoment(a), asMoment(b), "seconds"),
  "graph.datetime.fromEpoch": (seconds, nanos) =>
    utcAt(asInteger(seconds) * NANOS.second + asInteger(nanos)),
  "graph.datetime.fromEpochMillis": (millis) => utcAt(asInteger(millis) * NANOS.millisecond),
  /** The instant at which a J-Expr bound puts the start or the end of a half-open period. */
  "core.bound"(millis, justAfter): Value {
    return utcAt(asInteger(millis) * NANOS.millisecond + (justAfter ? NANOS.microsecond : 0n));
  },
  "graph.timestamp": (now) => floorDivide(asDateTime(now).epochNanoseconds, NANOS.millisecond),
});
