/** What docs/performance.md shows of the record, and what counts as a regression. */

import { type Figure, FIGURES } from "./figures.ts";

export type Figures = Readonly<Record<string, number>>;

/** Two runs on one idle machine differ by less than this factor. */
const TOLERANCE = 1.35;

const isWorse = ({ better }: Figure, value: number, bound: number): boolean =>
  better === "lower" ? value > bound : value < bound;

/** Times depend on the machine, and a recall is exact, so those are held to their targets. */
export function regressions(record: Figures, now: Figures): string[] {
  return FIGURES.flatMap((figure) => {
    const { name, better, target = NaN } = figure;
    const [before, value] = [record[name], now[name]];
    if (before === undefined || value === undefined) return [];
    const bound = /, ms$|recall/.test(name)
      ? target
      : better === "lower"
      ? before * TOLERANCE
      : before / TOLERANCE;
    return isWorse(figure, value, bound) ? `${name}: ${value}, recorded ${before}` : [];
  });
}

export function table(record: Figures): string {
  const rows = FIGURES.filter(({ name }) => !name.includes(":") && name in record).map((figure) => {
    const { name, better, target } = figure;
    const missed = target !== undefined && isWorse(figure, record[name]!, target);
    const goal = target === undefined ? "" : `${better === "lower" ? "≤" : "≥"} ${target}`;
    return `| ${name} | ${record[name]} | ${goal} | ${missed ? "missed" : ""} |`;
  });
  return ["| Figure | Measured | Target | |", "| --- | --: | --: | --- |", ...rows].join("\n");
}

/** Bars from 1, on a logarithmic scale, for each query on tables and in the store. */
export function chart(record: Figures): string {
  const names = Object.keys(record).filter((name) => name.endsWith(": tables")).map((name) =>
    name.split(":")[0]!
  );
  const x = (ratio: number): number => Math.round(230 + 95 * Math.log2(ratio));
  const height = 70 + 38 * names.length;
  const sides = [["tables", "#2563eb", "On existing tables"], [
    "store",
    "#d97706",
    "In the bi-temporal store",
  ]] as const;
  const parts = [
    `<rect width="720" height="${height}" fill="white"/>`,
    `<text x="10" y="20" font-weight="bold">Time over that of hand-written SQL</text>`,
    ...sides.map(([, colour, title], i) =>
      `<text x="${330 + 160 * i}" y="20" fill="${colour}">■ ${title}</text>`
    ),
    ...[0.5, 1, 2, 4, 8, 16].map((tick) =>
      `<path d="M${x(tick)} 35V${height - 30}" stroke="${
        tick === 1 ? "black" : "#ddd"
      }"/><text x="${x(tick)}" y="${height - 12}" text-anchor="middle">${tick}×</text>`
    ),
    ...names.flatMap((name, row) => [
      `<text x="10" y="${60 + 38 * row}">${name}</text>`,
      ...sides.map(([side, colour], i) => {
        const [ratio, y] = [record[`${name}: ${side}`]!, 42 + 38 * row + 14 * i];
        return `<path d="M${x(1)} ${y}H${x(ratio)}v13H${x(1)}z" fill="${colour}"/><text x="${
          Math.max(x(ratio), x(1)) + 5
        }" y="${y + 11}" font-size="11">${ratio}</text>`;
      }),
    ]),
  ];
  return `<svg xmlns="http://www.w3.org/2000/svg" width="720" height="${height}" font-family="sans-serif" font-size="13">\n${
    parts.join("\n")
  }\n</svg>\n`;
}
