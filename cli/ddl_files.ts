/** Finds and reads the files that the key `"ddl"` of `graph.jsonc` names. */

import { readdirSync, realpathSync, type Stats, statSync } from "node:fs";
import { join, parse, relative, resolve, sep } from "node:path";
import type { DdlFile } from "../compiler/native/ddl/load.ts";
import { isDownMigration, sortMigrations } from "../compiler/native/ddl/migration_names.ts";
import { InputError } from "./command.ts";
import { readText } from "./files/encoding.ts";

const SQL_FILE = /\.sql$/i;

function findEntry(path: string): Stats | undefined {
  return statSync(path, { throwIfNoEntry: false });
}

/** A wildcard matches neither hidden names, such as an editor's lock files, nor `node_modules`. */
function isVisible(name: string): boolean {
  return !name.startsWith(".") && name !== "node_modules";
}

/** Gives a folder and all those under it. Links are not followed, since they may form a cycle. */
function listFolders(folder: string): string[] {
  const children = readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isDirectory() && isVisible(entry.name));
  return [folder, ...children.flatMap(({ name }) => listFolders(join(folder, name)))];
}

/** Gives the paths that one segment of a pattern matches in a folder. */
function matchSegment(folder: string, segment: string): string[] {
  if (!findEntry(folder)?.isDirectory()) return [];
  if (segment === "**") return listFolders(folder);
  if (!segment.includes("*")) return [join(folder, segment)];
  const literals = segment.split(/\*+/).map((literal) => RegExp.escape(literal));
  const pattern = new RegExp(`^${literals.join(".*").replace(/\\\.sql$/, "\\.(sql|SQL)")}$`);
  return readdirSync(folder)
    .filter((name) => isVisible(name) && pattern.test(name))
    .map((name) => join(folder, name));
}

function listSqlFiles(folder: string): string[] {
  return listFolders(folder)
    .flatMap((each) => matchSegment(each, "*"))
    .filter((path) => SQL_FILE.test(path) && findEntry(path)?.isFile());
}

/** Gives the absolute paths of the files that a pattern matches. */
function matchPattern(folder: string, pattern: string): string[] {
  // `**.sql` is commonly written for `**/*.sql`.
  const normal = pattern.replaceAll("\\", "/").replace(/(?<=^|\/)\*\*(?=[^/*])/g, "**/*");
  const { root } = parse(normal);
  let paths = [resolve(folder, root)];
  for (const segment of normal.slice(root.length).split("/")) {
    paths = paths.flatMap((path) => matchSegment(path, segment));
  }
  return paths.flatMap((path) => {
    const entry = findEntry(path);
    if (entry?.isDirectory()) return listSqlFiles(path);
    // `migrations/*` is not meant to match a README or a tool's lock file.
    return entry?.isFile() && (SQL_FILE.test(path) || !normal.endsWith("*")) ? [path] : [];
  });
}

function listMigrations(folder: string, pattern: string): string[] {
  const matches = new Set(
    matchPattern(folder, pattern).map((path) => relative(folder, path).replaceAll(sep, "/")),
  );
  const migrations = [...matches].filter((path) => !isDownMigration(path, matches));
  if (migrations.length > 0) return sortMigrations(migrations);
  const found = matches.size === 0 ? "no file" : "only down migrations";
  throw new InputError(
    `"${pattern}" under "ddl" in graph.jsonc matches ${found}. Paths are relative to ${
      resolve(folder)
    }`,
  );
}

/** Takes the patterns in the order given, and the matches of each in the order of migrations. */
export function readDdlFiles(folder: string, patterns: readonly string[]): DdlFile[] {
  const filesByRealPath = new Map<string, DdlFile>();
  for (const file of patterns.flatMap((pattern) => listMigrations(folder, pattern))) {
    const path = resolve(folder, file);
    const realPath = realpathSync(path);
    if (!filesByRealPath.has(realPath)) {
      filesByRealPath.set(realPath, { file, text: readText(path) });
    }
  }
  return [...filesByRealPath.values()];
}
