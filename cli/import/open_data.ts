/** Opens a data file with the reader that suits it. */

import { statSync } from "node:fs";
import type { StoreSchema } from "../../runtime/bundle/schema.ts";
import { edgeShape, vertexShape } from "../../runtime/storage/store/declarations.ts";
import { InputError, type Invocation, UsageError } from "../command.ts";
import { openDelimited } from "../files/delimited.ts";
import { isEdgeList, openEdgeList } from "../files/edge_list.ts";
import { chunksOf, encodingOf } from "../files/encoding.ts";
import { openJson } from "../files/json_records.ts";
import type { DataFile } from "../files/records.ts";
import { rateHeader } from "./columns.ts";

function readCountFlag(call: Invocation, flag: string, least: number): number | undefined {
  const text = call.text(flag);
  if (text === undefined) return undefined;
  if (/^\d{1,9}$/.test(text) && Number(text) >= least) return Number(text);
  throw new UsageError(`--${flag} takes a whole number, at least ${least}`);
}

export async function openData(
  call: Invocation,
  path: string,
  store: StoreSchema,
): Promise<DataFile> {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) {
    throw new InputError(`There is no file ${path}`);
  }
  const file = { path, encoding: call.text("encoding") ?? await encodingOf(path) };
  try {
    new TextDecoder(file.encoding);
  } catch {
    throw new UsageError(`Unknown encoding "${file.encoding}"`);
  }
  let sample = "";
  for await (sample of chunksOf(file)) break;
  const layoutFlag = ["columns", "header-line", "skip-footer"].find((flag) => call.has(flag));
  if (/\.(nd)?jsonl?$/i.test(path) || /^\s*(\[\s*)?\{/.test(sample)) {
    if (layoutFlag) {
      throw new UsageError(`--${layoutFlag} is for CSV and TSV files, and this is JSON`);
    }
    return openJson(file);
  }
  const type = call.text("edge");
  const isEdge = type !== undefined;
  if (isEdge && isEdgeList(sample)) {
    if (layoutFlag) throw new UsageError(`A NetworkX edge list needs no --${layoutFlag}`);
    return openEdgeList(file);
  }
  const delimiter = call.text("delimiter")?.replace(/^(tab|\\t)$/, "\t");
  if (delimiter === "") throw new UsageError("--delimiter cannot be empty");
  const shape = isEdge ? edgeShape(store, type) : vertexShape(store, call.texts("vertex"));
  const open = shape.open || call.has("ignore-extra");
  return openDelimited(file, sample, {
    delimiter,
    columns: call.text("columns"),
    headerLine: readCountFlag(call, "header-line", 1),
    footerRows: readCountFlag(call, "skip-footer", 0),
    maySplitAtSpaces: isEdge,
    rateHeader: (names) => rateHeader(names, { ...shape, open }, isEdge),
  });
}
