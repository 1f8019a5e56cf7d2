/** Checks the result types that a bundle declares against PostgreSQL's types and the values. */

/** A type as `bundle.json` holds it. */
export interface DeclaredType {
  readonly kind: string;
  readonly element?: DeclaredType;
  readonly items?: readonly DeclaredType[];
  readonly members?: readonly DeclaredType[];
  readonly fields?: readonly (readonly [string, DeclaredType])[];
}

/** Every other type of PostgreSQL arrives as a string. */
const KINDS: Readonly<Record<string, string>> = {
  bool: "Boolean",
  int2: "Integer",
  int4: "Integer",
  int8: "Integer",
  float4: "Float",
  float8: "Float",
  numeric: "Decimal",
  uuid: "Uuid",
  bytea: "Bytes",
  json: "Json",
  jsonb: "Json",
  date: "Date",
  time: "LocalTime",
  timestamp: "LocalDateTime",
  timestamptz: "DateTime",
  interval: "Duration",
};

const NOT_STRINGS = new Set([...Object.values(KINDS), "List", "Tuple", "Struct", "Map"]);

export function listMembers(declared: DeclaredType): readonly DeclaredType[] {
  return declared.kind === "Union" ? declared.members!.flatMap(listMembers) : [declared];
}

export function showDeclared(declared: DeclaredType): string {
  return listMembers(declared)
    .map(({ kind, element }) => kind === "List" ? `List<${showDeclared(element!)}>` : kind)
    .join(" | ");
}

/** Whether a declared type stands for a type of PostgreSQL. `Any` promises nothing, and so fits. */
export function fitsPostgresType(declared: DeclaredType, type: string): boolean {
  return listMembers(declared).every(({ kind, element }) => {
    if (kind === "Null" || kind === "Any") return true;
    if (type.startsWith("_")) {
      // PostgreSQL has one type for arrays of any number of dimensions.
      return kind === "List" &&
        [type.slice(1), type].some((inner) => fitsPostgresType(element!, inner));
    }
    if (KINDS[type] === "Json") return /^(Json|Struct|Map|List|Tuple)$/.test(kind);
    return type in KINDS ? kind === KINDS[type] : !NOT_STRINGS.has(kind);
  });
}

/** Whether a value is null, or holds null, only where its declared type allows that. */
export function fitsNullability(declared: DeclaredType, value: unknown): boolean {
  return listMembers(declared).some(({ kind, element, fields }) => {
    if (kind === "Any" || kind === "Json") return true;
    if (value === null || kind === "Null") return value === null && kind === "Null";
    if (kind === "List" && Array.isArray(value)) {
      return value.every((item) => fitsNullability(element!, item));
    }
    return fields?.every(([name, type]) => fitsNullability(type, Object(value)[name])) ?? true;
  });
}
