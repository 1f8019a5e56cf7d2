import { exportStore } from "../backup.ts";
import { type Command, DATABASE_FLAGS } from "../command.ts";
import { userPath, withDriver } from "../project.ts";

function writerTo(file: Pick<Deno.FsFile, "write">): (text: string) => Promise<void> {
  const encoder = new TextEncoder();
  return async (text) => {
    for (let bytes = encoder.encode(text); bytes.length > 0;) {
      bytes = bytes.subarray(await file.write(bytes));
    }
  };
}

export const exportAll: Command = {
  summary: "Write the store, with all its history, as JSON Lines that `import` restores",
  operand: "[FILE]",
  flags: {
    out: { value: "FILE", help: "where to write; by default standard output" },
    ...DATABASE_FLAGS,
  },
  examples: ["> backup.jsonl", "--out backup.jsonl --db ./data"],
  async run(call): Promise<void> {
    const out = call.operand ?? call.text("out");
    const { vertex, edge } = await withDriver(call, async (driver) => {
      if (out === undefined) return await exportStore(driver, writerTo(Deno.stdout));
      // An earlier backup stays whole until this one is.
      const partial = `${userPath(out)}.partial`;
      using file = await Deno.create(partial);
      const counts = await exportStore(driver, writerTo(file)).catch(async (error: unknown) => {
        await Deno.remove(partial);
        throw error;
      });
      await file.sync();
      await Deno.rename(partial, userPath(out));
      return counts;
    });
    console.error(`Exported ${vertex} versions of vertices and ${edge} of edges`);
  },
};
