export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f3f5f7; --card: #fff; --line: #d9dfe5; --edge: #8794a1; --text: #17212b; --quiet: #5b6875;
  --accent: #0b7f8c; --good: #17713f; --good-fill: #dff4e7;
  --warn: #8a5200; --warn-fill: #fff4dc; --bad: #b4232c; --bad-fill: #fdecec;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0e141a; --card: #171f28; --line: #2d3945; --edge: #6a7988; --text: #e4eaf0; --quiet: #98a6b4;
    --accent: #4cc3d0; --good: #6bd69a; --good-fill: #15301f;
    --warn: #f0bb5c; --warn-fill: #30270f; --bad: #ff9191; --bad-fill: #361b1e;
  }
}
* { box-sizing: border-box; margin: 0; }
body { background: var(--page); color: var(--text); font: 14px/1.45 Inter, system-ui, sans-serif; font-variant-numeric: tabular-nums; }
main, .stack, .stalls { display: flex; flex-direction: column; gap: 12px; min-width: 0; }
main { max-width: 1400px; margin: auto; padding: 16px 20px 32px; }
a { color: var(--accent); }
b, h1, h2 { font-weight: 600; }
h2 { font-size: 14px; }
code, pre { font: 12px/1.5 ui-monospace, 'DejaVu Sans Mono', monospace; }
.quiet { color: var(--quiet); }
.scroll { overflow-x: auto; }

header { display: flex; flex-wrap: wrap; align-items: center; gap: 6px 14px; padding-bottom: 4px; }
h1 { display: flex; align-items: center; gap: 8px; font-size: 18px; }
nav { display: flex; gap: 14px; margin-left: auto; }
.pill { padding: 2px 10px; border-radius: 99px; background: var(--line); font-size: 12px; font-weight: 600; }
.running, .finished { background: var(--good-fill); color: var(--good); }
.restarting, .warning, #offline { background: var(--warn-fill); color: var(--warn); }
.failed { background: var(--bad-fill); color: var(--bad); }
#offline { position: sticky; top: 0; z-index: 1; padding: 10px 20px; text-align: center; font-weight: 600; }
#offline:not([hidden]) + main { opacity: 0.6; }

.card, .stall { min-width: 0; padding: 12px 14px; border: 1px solid var(--line); border-radius: 8px; background: var(--card); }
.card > h2 { margin-bottom: 8px; }
.stalls:empty { display: none; }
.stall { border-color: var(--bad); background: var(--bad-fill); overflow-wrap: anywhere; }
.stall h2 { color: var(--bad); font-size: 15px; }
.columns { display: grid; grid-template-columns: minmax(44%, max-content) minmax(360px, 1fr); gap: 12px; }
.stack > :last-child { flex: 1; }

.graph svg { display: block; margin: auto; }
.graph .shrinks { max-width: 100%; height: auto; }
.graph .edge { fill: none; stroke: var(--edge); stroke-width: 1.4; }
.graph marker { fill: var(--edge); }
.graph text { fill: var(--quiet); stroke: var(--card); stroke-width: 6; paint-order: stroke; font-size: 11px; text-anchor: middle; dominant-baseline: middle; }
.operator { height: 100%; padding: 5px 9px; border: 1px solid var(--edge); border-radius: 7px; background: var(--card); color: var(--quiet); font-size: 12px; line-height: 16px; }
.operator p { display: flex; justify-content: space-between; gap: 6px; white-space: nowrap; }
.operator p > :first-child { overflow: hidden; text-overflow: ellipsis; }
.operator b { color: var(--text); font-size: 13px; line-height: 18px; }
.operator.blocked { border-color: var(--warn); background: var(--warn-fill); }
.operator.waits { border: 1px dashed var(--bad); }
.operator.holds { padding: 4px 8px; border: 2px solid var(--bad); background: var(--bad-fill); }
.blocked .note, .lost { color: var(--warn); font-weight: 600; }
.holds .note, .waits .note { color: var(--bad); font-weight: 600; }

.charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(max(160px, 30%), 1fr)); gap: 12px; }
figcaption { display: flex; flex-wrap: wrap; align-items: baseline; justify-content: space-between; color: var(--quiet); font-size: 12px; }
figcaption span { width: 100%; }
figcaption b { color: var(--text); font-size: 20px; }
figcaption small { font-size: 11px; }
figure svg, .bars { display: block; width: 100%; height: 44px; margin-top: 4px; border-bottom: 1px solid var(--line); fill: var(--accent); }
polygon { opacity: 0.14; }
polyline { fill: none; stroke: var(--accent); stroke-width: 1.6; stroke-linejoin: round; vector-effect: non-scaling-stroke; }
.bars { height: 32px; margin-bottom: 6px; opacity: 0.75; }

table { width: 100%; border-collapse: collapse; font-size: 13px; }
th, td { padding: 4px 0 4px 16px; text-align: right; white-space: nowrap; }
th { color: var(--quiet); font-size: 12px; font-weight: 500; }
td { max-width: min(320px, 40vw); overflow: hidden; text-overflow: ellipsis; border-top: 1px solid var(--line); }
tr > :first-child { position: sticky; left: 0; padding: 4px 8px 4px 0; background: var(--card); text-align: left; }

.problems { contain: inline-size; max-height: 320px; padding: 0; overflow-y: auto; list-style: none; }
.problems li + li { margin-top: 8px; padding-top: 8px; border-top: 1px solid var(--line); }
.problems p { display: flex; flex-wrap: wrap; align-items: center; gap: 8px; margin-bottom: 4px; }
.problems time { margin-left: auto; color: var(--quiet); font-size: 12px; }
.problems pre { white-space: pre-wrap; overflow-wrap: anywhere; }

@media (max-width: 900px) {
  main { padding: 12px 8px; }
  header .quiet { order: 1; width: 100%; }
  .card:has(.graph) { padding-inline: 4px; }
  .card:has(.graph) h2 { padding-inline: 10px; }
  .columns { grid-template-columns: minmax(0, 1fr); }
}
`;
