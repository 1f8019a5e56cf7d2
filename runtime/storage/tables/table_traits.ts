/** Reads from PostgreSQL's catalog what decides how a table can be written to. */

import type { Requirement } from "../../bundle/writes.ts";
import type { Connection } from "../../drivers/driver.ts";

export interface TableTraits {
  /** False for a view or a foreign table. */
  readonly isTable: boolean;
  readonly hasPolicies: boolean;
  readonly hasRules: boolean;
  /** Whether tables inherit from it that are not its partitions. Its key is not unique among them. */
  readonly hasChildren: boolean;
  readonly mayUpdate: boolean;
  /** The bits of `pg_trigger.tgtype` of all the triggers that can skip a row. */
  readonly skippingTriggers: number;
  readonly uniqueKeys: readonly (readonly string[])[];
  readonly columnsWithDefaults: readonly string[];
  /** Whether a trigger, a check or a generated column looks at a row that is only proposed. */
  readonly checksProposedRows: boolean;
  /** The columns for which to leave them out would fail, or use up a value of a sequence. */
  readonly neededColumns: readonly string[];
}

const TRIGGER_BITS = { insert: 4, delete: 8, update: 16 };

/** In `tgtype`, 1 means a row trigger, 2 `BEFORE` and 64 `INSTEAD OF`. */
const TRAITS = `SELECT wanted, json_build_object(
  'isTable', relkind IN ('r', 'p'),
  'hasPolicies', relrowsecurity,
  'hasRules', EXISTS (SELECT FROM pg_rewrite WHERE ev_class = c.oid AND ev_type <> '1'),
  'hasChildren', relkind = 'r' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid),
  'mayUpdate', has_any_column_privilege(c.oid, 'UPDATE'),
  'skippingTriggers', (
    WITH RECURSIVE family(member) AS (
      SELECT c.oid UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = member
    )
    SELECT coalesce(bit_or(tgtype), 0) FROM family JOIN pg_trigger ON tgrelid = member
    WHERE tgtype & 1 <> 0 AND tgtype & 66 <> 0
  ),
  'uniqueKeys', (
    SELECT coalesce(json_agg(ARRAY(
      SELECT attname FROM pg_attribute
      WHERE attrelid = c.oid AND attnum = ANY ((indkey::int2[])[0:indnkeyatts - 1])
    ) ORDER BY indexrelid) FILTER (WHERE indimmediate), '[]')
    FROM pg_index
    WHERE indrelid = c.oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL
  ),
  'checksProposedRows', relchecks > 0
    OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal AND tgtype & 2 <> 0)
    OR EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attgenerated <> '')
    OR relkind = 'p',
  'neededColumns', ARRAY(
    SELECT attname FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
    LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
    WHERE attrelid = c.oid AND attnum > 0 AND (
      typtype = 'd' OR (attnotnull AND adbin IS NULL)
      OR pg_get_expr(adbin, adrelid) !~ '^([^(]*|now[(][)]|gen_random_uuid[(][)])$'
    )
  ),
  'columnsWithDefaults', ARRAY(
    SELECT attname FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
    WHERE attrelid = c.oid AND (atthasdef OR attidentity <> '' OR typdefault IS NOT NULL)
  )
)::text
FROM unnest($1::text::text[]) AS wanted JOIN pg_class c ON c.oid = to_regclass(wanted)`;

/** `names` is an array of quoted names. A table that does not exist is left out. */
export async function readTableTraits(
  connection: Connection,
  names: string,
): Promise<Map<string, TableTraits>> {
  const rows = await connection.runOnce(TRAITS, [names]);
  return new Map(rows.map(([name, traits]) => [name ?? "", JSON.parse(traits ?? "")]));
}

export function meetsRequirement(traits: TableTraits, { needs, columns }: Requirement): boolean {
  switch (needs) {
    case "plain":
      return traits.isTable && !traits.hasPolicies && !traits.hasRules && !traits.hasChildren;
    case "lock":
      return traits.mayUpdate;
    case "unique":
      return traits.uniqueKeys.some((key) =>
        key.length === columns?.length && key.every((name) => columns.includes(name))
      );
    case "upsert":
      return !traits.checksProposedRows &&
        traits.neededColumns.every((name) => columns?.includes(name));
    default:
      return (traits.skippingTriggers & TRIGGER_BITS[needs]) === 0;
  }
}
