import type { Command } from "../command.ts";

export const init: Command = { summary: "", flags: {}, examples: [], run: () => Promise.resolve() };
