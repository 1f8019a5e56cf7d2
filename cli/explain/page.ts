/** An explanation, as one page that loads nothing else. */

import dagre from "@dagrejs/dagre";
import { type Explanation, factsOf, type IslandView, summaryOf } from "./explanation.ts";

const [WIDTH, HEIGHT] = [190, 52];

const STYLE = `
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }
body { margin: 0 auto; padding: 1rem 1.5rem; max-width: 80rem }
main { display: grid; grid-template-columns: minmax(14rem, auto) minmax(0, 1fr); gap: 2rem; align-items: start }
@media (max-width: 50rem) { main { display: block } }
h1 { margin-bottom: 0 } h2 { font-size: 1.05rem }
pre { font: 13px/1.7 ui-monospace, monospace; background: #8881; padding: .8rem; border-radius: 6px; white-space: pre-wrap; overflow-wrap: anywhere }
.postgres { --colour: #3b82f6 } .interpreter { --colour: #f59e0b } .embedding { --colour: #a855f7 }
mark { color: inherit; background: color-mix(in srgb, var(--colour) 25%, transparent); padding: 2px 0 }
[data-island] { cursor: pointer }
mark.chosen { box-shadow: 0 2px var(--colour) }
svg { max-width: 100%; height: auto } svg text { fill: currentColor; text-anchor: middle; font-size: 13px }
rect { fill: color-mix(in srgb, var(--colour) 20%, transparent); stroke: var(--colour); stroke-width: 1.5 }
.chosen rect { stroke-width: 4 } polyline { fill: none; stroke: gray; stroke-width: 1.5 }
dl { display: grid; grid-template-columns: auto 1fr; gap: 0 1rem } dt { font-weight: 600 } dd { margin: 0 }
.warning { border-left: 4px solid #ef4444 }`;

const SCRIPT = `
function choose(number) {
  for (const part of document.querySelectorAll("[data-island]")) part.classList.toggle("chosen", part.dataset.island === number);
  for (const section of document.querySelectorAll("section")) section.hidden = section.id !== "island-" + number;
}
for (const type of ["click", "focusin"]) {
  addEventListener(type, ({ target }) => {
    const number = target.closest?.("[data-island]")?.dataset.island;
    if (number) choose(number);
  });
}
choose("1");`;

function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);
}

/** The narrowest origin decides the colour, and of two alike, the island that took the step over. */
function colouredSource({ source, islands }: Explanation): string {
  const owners = new Array<IslandView | undefined>(source.length).fill(undefined);
  const origins = islands.flatMap((view) => view.origins.map((span) => ({ view, ...span })));
  for (
    const { view, start, end } of origins.sort((a, b) => (b.end - b.start) - (a.end - a.start))
  ) owners.fill(view, start, end);
  // The statements within a search for vectors stand for the same text.
  for (const { view, start, end } of origins) {
    if (view.backend === "embedding") owners.fill(view, start, end);
  }
  let html = "";
  for (let start = 0, end = 1; start < source.length; start = end++) {
    while (end < source.length && owners[end] === owners[start]) end++;
    const [view, text] = [owners[start], escaped(source.slice(start, end))];
    html += view
      ? `<mark class="${view.backend}" data-island="${view.number}">${text}</mark>`
      : text;
  }
  return html;
}

function drawing(islands: readonly IslandView[]): string {
  if (islands.length === 0) return "<p>The query needs no data.</p>";
  const graph = new dagre.graphlib.Graph().setGraph({ marginx: 4, marginy: 4, ranksep: 36 });
  for (const { number, after } of islands) {
    graph.setNode(`${number}`, { width: WIDTH, height: HEIGHT });
    for (const other of after) graph.setEdge(`${other}`, `${number}`, {});
  }
  dagre.layout(graph);
  const arrows = graph.edges().map((edge) => {
    const points = graph.edge(edge).points.map(({ x, y }: { x: number; y: number }) => `${x},${y}`);
    return `<polyline points="${points.join(" ")}" marker-end="url(#arrow)"/>`;
  });
  const boxes = islands.map(({ number, backend, measured, warnings }) => {
    const { x, y } = graph.node(`${number}`);
    const detail = [
      measured && `${measured.rows} rows, ${measured.ms.toFixed(1)} ms`,
      warnings.length > 0 && "wants an index",
    ].filter(Boolean).join("; ");
    return `<g class="${backend}" data-island="${number}" tabindex="0" role="button" transform="translate(${x} ${y})">` +
      `<rect x="${-WIDTH / 2}" y="${-HEIGHT / 2}" width="${WIDTH}" height="${HEIGHT}" rx="8"/>` +
      `<text y="${
        detail ? -4 : 5
      }" font-weight="600">${number}: ${backend}</text><text y="15" style="font-size: 11px">${detail}</text></g>`;
  });
  const { width, height } = graph.graph();
  const arrow =
    '<marker id="arrow" refX="6" refY="3" markerWidth="6" markerHeight="6" orient="auto"><path d="M0 0L6 3L0 6z" fill="gray"/></marker>';
  return `<svg width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">${arrow}${
    arrows.join("")
  }${boxes.join("")}</svg>`;
}

function section(view: IslandView, analysed: boolean): string {
  return [
    `<section id="island-${view.number}"><h2>Island ${view.number}: <mark class="${view.backend}">${view.backend}</mark></h2>`,
    `<dl>${
      factsOf(view, analysed).map(([heading, text]) =>
        `<dt>${heading}</dt><dd>${escaped(text)}</dd>`
      ).join("")
    }</dl>`,
    ...view.warnings.map((warning) => `<pre class="warning">${escaped(warning)}</pre>`),
    `<pre>${escaped(view.code)}</pre>`,
    view.plan ? `<h2>PostgreSQL's plan</h2><pre>${escaped(view.plan)}</pre>` : "",
    "</section>",
  ].join("\n");
}

export function asPage(explanation: Explanation): string {
  const { name, islands, report } = explanation;
  const legend = [
    ...new Set(islands.map(({ backend }) => `<mark class="${backend}">${backend}</mark>`)),
  ];
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>${escaped(name)}: where it runs</title>
<style>${STYLE}</style>
<h1>${escaped(name)}</h1>
<p>${escaped(summaryOf(explanation))}. Click the source or an island.</p>
<h2>Source ${legend.join(" ")}</h2>
<pre id="source">${colouredSource(explanation)}</pre>
<main>
<div><h2>Islands</h2>${drawing(islands)}</div>
<div>${islands.map((view) => section(view, report !== undefined)).join("\n")}</div>
</main>
<script>${SCRIPT}</script>
</html>
`;
}
