/**
 * When PostgreSQL's own functions and operators give null. The catalog says only that a strict
 * function gives null for null, and many give null otherwise too, as `array_length('{}', 1)` does.
 * So a result counts as non-null only if its function is listed here.
 */

function listWords(text: string): ReadonlySet<string> {
  return new Set(text.trim().split(/\s+/));
}

/** Never null, whatever the arguments are. */
export const NEVER_NULL_FUNCTIONS = listWords(`
  now clock_timestamp statement_timestamp transaction_timestamp timeofday pi random lastval
  gen_random_uuid uuidv4 uuid_generate_v1 uuid_generate_v1mc uuid_generate_v4 version
  current_database pg_backend_pid txid_current pg_current_xact_id pg_is_in_recovery pg_typeof
  concat num_nulls num_nonnulls quote_nullable pg_notify array_append array_prepend
  json_build_object jsonb_build_object json_build_array jsonb_build_array
  int4range int8range numrange daterange tsrange tstzrange`);

/** Null only if the first argument is. */
export const FIRST_ARGUMENT_FUNCTIONS = listWords(
  "concat_ws format array_remove array_replace array_to_string string_to_array set_config",
);

/**
 * Null only if an argument is. `extract` and `to_char` also give null for an infinite timestamp, but
 * Skerry has no value for such a timestamp in any case.
 */
export const TOTAL_FUNCTIONS = listWords(`
  abs cbrt ceil ceiling degrees div exp factorial floor gcd lcm ln log log10 mod pow power radians
  round sign sqrt trim_scale trunc width_bucket sin cos tan cot asin acos atan atan2 sind cosd tand
  random_normal
  ascii bit_length btrim char_length character_length chr initcap left length lower lpad ltrim md5
  normalize octet_length overlay position quote_ident quote_literal regexp_count regexp_instr
  regexp_like regexp_replace regexp_split_to_array regexp_split_to_table repeat replace reverse right
  rpad rtrim split_part starts_with strpos substr substring to_hex translate upper casefold unistr
  like_escape similar_to_escape encode decode convert_from convert_to sha224 sha256 sha384 sha512
  get_bit get_byte set_bit set_byte hashtext hashtextextended
  age date date_bin date_part date_trunc date_add date_subtract extract isfinite justify_days justify_hours
  justify_interval make_date make_interval make_time make_timestamp make_timestamptz timezone to_char
  to_date to_timestamp uuidv7
  cardinality array_cat array_positions array_reverse array_sort trim_array generate_series
  generate_subscripts isempty lower_inc upper_inc lower_inf upper_inf range_merge
  to_json to_jsonb row_to_json array_to_json json_array_length jsonb_array_length json_typeof
  jsonb_typeof jsonb_set jsonb_insert jsonb_pretty json_strip_nulls jsonb_strip_nulls
  jsonb_path_query_array json_object_keys jsonb_object_keys json_array_elements jsonb_array_elements
  to_tsvector to_tsquery plainto_tsquery phraseto_tsquery websearch_to_tsquery setweight strip
  numnode ts_rank ts_rank_cd ts_headline
  host abbrev family masklen network netmask broadcast text point
  nextval currval setval pg_sleep pg_size_pretty pg_column_size
  pg_advisory_lock pg_advisory_xact_lock pg_try_advisory_lock pg_try_advisory_xact_lock pg_advisory_unlock
  similarity word_similarity strict_word_similarity levenshtein soundex unaccent
  crypt gen_salt digest hmac gen_random_bytes nlevel`);

/** Their result is an array that holds no null. */
export const FULL_ARRAY_FUNCTIONS = listWords("regexp_split_to_array array_positions");

/** Never null, even over no rows. */
export const COUNTING_FUNCTIONS = listWords(
  "count regr_count row_number rank dense_rank percent_rank cume_dist",
);

/** Null only over no rows. */
export const COLLECTING_AGGREGATES = listWords(
  "array_agg json_agg jsonb_agg json_object_agg jsonb_object_agg",
);

/** Null only if they see no first argument that is not null. */
export const REDUCING_AGGREGATES = listWords(`
  sum avg min max any_value bool_and bool_or every bit_and bit_or bit_xor string_agg stddev_pop
  var_pop range_agg first_value last_value`);

/** Null only if an operand is. `->` and `#>` are not here, since a key may be missing. */
export const TOTAL_OPERATORS = listWords(`
  = <> != < <= > >= + - * / % ^ |/ ||/ @ & | ~ << >> <<= >>= || && @> <@ &< &> -|- ? ?| ?& #- ^@
  ~* !~ !~* ~~ ~~* !~~ !~~* <-> <=> <#> <% %> <<% %>> !! @@`);
