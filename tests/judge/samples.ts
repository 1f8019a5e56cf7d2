/**
 * Sample values of each type that the judge covers, as PostgreSQL reads them. They fill the tables
 * and serve as literals and parameters. A type goes by its name in `pg_type`, where `_int4` is an
 * array of `int4`.
 */

// deno-fmt-ignore
export const SAMPLES: Readonly<Record<string, readonly string[]>> = {
  bool: ["true", "false"],
  int2: ["1", "0", "-3", "2", "32767", "7", "2", "10"],
  int4: ["2", "0", "-7", "1", "10", "3", "2", "2147483647", "-1", "5", "100", "4"],
  int8: ["3", "0", "-2", "1", "5000000000", "10", "3", "9007199254740993", "7", "2"],
  numeric: ["1.0", "1.00", "-2.5", "0.0", "10.0", "0.125", "2.5", "123456789012345678.9", "0.5", "3.14159"],
  float4: ["0.1", "1.5", "-2.5", "0", "16777216", "2", "1.5", "0.001"],
  float8: ["0.1", "2.5", "-0.5", "0", "1e+15", "2", "2.5", "1.5e-07", "3.5", "-1", "100"],
  money: ["15.00", "2.50", "-3.00", "1000.10", "0.00", "100.00", "2.50"],
  text: ["apple", "Banana", "", "Apple", "a b ", "éclair", "10", "it's 5%_\\", "ab", "😀z", "2", " Zoë", "AB", "a,b,,c"],
  varchar: ["ab", "AB", "ab ", "", "Émile", "apple", "12", "b-c"],
  bpchar: ["ab", "AB", "abcd", "", " a", "é", "ab  ", "7"],
  citext: ["Apple", "apple", "BANANA", "ab", "Éclair", "éCLAIR", "", "Zoo"],
  uuid: [
    "00000000-0000-0000-0000-000000000001", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11",
    "ffffffff-0000-4000-8000-00000000000f", "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11",
    "10000000-0000-4000-8000-000000000000",
  ],
  bytea: ["\\x00ff", "\\x", "\\x6162", "\\x80", "\\x616263"],
  inet: ["10.0.0.2", "9.1.1.1", "10.0.0.0/8", "::1", "192.168.1.10/24", "10.0.0.10"],
  mood: ["sad", "fine", "glad", "Wild"],
  date: ["2024-02-29", "2020-01-03", "1999-12-31", "2021-03-14", "2024-01-31", "1969-07-20", "2021-01-03"],
  time: ["00:00:00", "12:30:00", "23:59:59.999999", "06:05:04.5", "01:00:00"],
  timestamp: [
    "2020-01-03 00:00:00", "2024-02-29 23:59:59.999", "2021-03-14 02:30:00", "1969-12-31 23:59:58.5",
    "2020-01-01T12:00:00", "2024-01-31 08:15:30.123456", "2021-11-07 01:30:00",
  ],
  timestamptz: [
    "2020-01-03 00:00:00+00", "2021-03-14 06:30:00+00", "2020-01-01 01:00:00+02", "2019-12-31T23:00:00Z",
    "2024-02-29 23:59:59.123456-08", "1969-12-31 23:59:58.5+00", "2021-11-07 05:30:00+00",
  ],
  interval: ["1 day", "24 hours", "1 mon", "30 days", "-90 minutes", "1 year 2 mons 3 days 04:05:06.5", "0 seconds", "2 hours"],
  json: ['{"b": 1,  "a": [1, 2]}', "[1, \"two\", null]", '"text"', "null", '{"a": 1, "a": 2}', "1.50", "{}"],
  jsonb: [
    '{"a": 1, "b": {"c": "x"}}', '[1, "a", null, [2]]', '"apple"', "null", '{"a": 1.0}', "2", '{"a": 1}',
    "true", '{"k": null, "aa": [1, 2]}', "[]", "{}",
  ],
  tsvector: ["'cat':1 'sat':2", "'a' 'b'", "", "'dog':3A", "'b' 'a'"],
  int4range: ["[1,5)", "[2,10]", "empty", "(,3)", "[10,20)", "[5,)", "[1,4]"],
  tstzrange: [
    '["2020-01-01 00:00:00+00","2021-01-01 00:00:00+00")', '["2020-06-01 12:00:00+02",)', "empty",
    '(,"2020-01-03 00:00:00+00"]', '["2021-01-01 00:00:00+00","2024-03-01 00:00:00+00")',
  ],
  _int4: ["{1,2,3}", "{}", "{2,NULL}", "{10}", "{3,2,1}", "{2,2}"],
  _int8: ["{1,5000000000}", "{}", "{3,NULL,2}"],
  _numeric: ["{1.0,2.50}", "{1.00,2.5}", "{}", "{NULL,-0.5}"],
  _float8: ["{0.1,2.5}", "{}", "{NULL,-1}"],
  _bool: ["{t,f}", "{}", "{NULL,t}"],
  _text: ["{apple,Banana}", "{}", '{"a b",NULL,""}', "{ab}", '{"NULL","x,y","q\\"r"}', "{Banana,apple}"],
  _date: ["{2024-02-29,1999-12-31}", "{}", "{NULL,2020-01-03}"],
  _uuid: ["{a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11}", "{}", "{00000000-0000-0000-0000-000000000001,NULL}"],
  _mood: ["{sad,glad}", "{}", "{Wild,NULL}", "{fine}", "{glad,sad}"],
};

export const TYPES = Object.keys(SAMPLES);

/** The types that most statements use. The generator favours them. */
export const COMMON_TYPES =
  "int4 int4 int8 numeric float8 text text bool date timestamp timestamptz interval jsonb".split(
    " ",
  );

export function getSamples(type: string): readonly string[] {
  const samples = SAMPLES[type];
  if (samples === undefined) throw new Error(`The judge has no samples of ${type}`);
  return samples;
}

export function quoteText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}
