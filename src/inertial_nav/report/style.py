"""The style sheet of every page."""

CSS = """
:root { color-scheme: light dark; --page: #f5f6f8; --card: #fff; --ink: #1b2330; --faint: #5d6778;
  --rule: #e4e7ec; --accent: #1f66b8; --good: #0b7a5b; --warning: #a35c00; --error: #c22f35; }
@media screen and (prefers-color-scheme: dark) {
  :root { --page: #12161c; --card: #1b212a; --ink: #e6e9ee; --faint: #9aa4b4; --rule: #2d3541;
    --accent: #72aef5; --good: #45c9a0; --warning: #f0a840; --error: #f47c80; } }
* { box-sizing: border-box; }
body { margin: 0 auto; padding: 36px clamp(12px, 3vw, 32px); max-width: 1280px;
  font: 15px/1.5 system-ui, -apple-system, "Segoe UI", Roboto, sans-serif;
  background: var(--page); color: var(--ink); overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 30px; line-height: 1.2; letter-spacing: -.015em; }
h2 { margin: 38px 0 4px; font-size: 20px; letter-spacing: -.01em; }
p { margin: 4px 0; }
a { color: var(--accent); text-decoration: none; }
a:hover { text-decoration: underline; }
code, pre { font: 13px/1.45 ui-monospace, Menlo, Consolas, monospace; }
.note, footer { color: var(--faint); max-width: 90ch; }
footer { margin-top: 40px; font-size: 13px; }
nav { display: flex; flex-wrap: wrap; gap: 2px 18px; margin-top: 10px; font-size: 14px; }
.tiles, .items { display: grid; gap: 12px; margin-top: 12px; }
.tiles { margin-top: 20px; grid-template-columns: repeat(auto-fit, minmax(min(45%, 190px), 1fr)); }
.tile, figure, .finding, details, .table { margin: 0; padding: 12px 14px; min-width: 0;
  background: var(--card); border: 1px solid var(--rule); border-radius: 10px;
  break-inside: avoid; }
.tile span, .tile small { display: block; color: var(--faint); font-size: 13px; }
.tile b { display: block; font-size: clamp(20px, 4vw, 24px); font-weight: 650; line-height: 1.3; }
.tile.met b { color: var(--good); }
.tile.missed b { color: var(--error); }
.items { grid-template-columns: repeat(auto-fill, minmax(min(100%, 340px), 1fr));
  grid-auto-flow: dense; }
figure { display: flex; flex-direction: column; }
figure.map { grid-row: span 2; }
figure svg { display: block; width: 100%; height: auto; margin-top: auto; font-size: 11px;
  overflow: visible; }
.tiles:empty { display: none; }
figure.map svg { margin-bottom: auto; }
figcaption, .table h3, summary { margin: 0; font-size: 15px; font-weight: 600; }
figcaption span, .legend, .axis { color: var(--faint); font-size: 13px; font-weight: 400; }
figcaption span { margin-left: 6px; }
.axis { text-align: center; padding-left: 9%; font-size: 12px; }
.legend { display: flex; flex-wrap: wrap; gap: 0 14px; }
.legend i { display: inline-block; width: 16px; margin-right: 5px; vertical-align: middle;
  border-top: 2px solid; }
.legend i.dashed { border-top-style: dashed; }
.legend i.dots { width: 6px; border: 3px solid; border-radius: 50%; }
.legend i.band { border-top-width: 10px; opacity: .25; }
.levels .strip { display: flex; align-items: flex-end; height: 24px; margin: 6px 0 2px; }
.levels i { background: currentColor; print-color-adjust: exact; }
.levels .good { color: var(--good); height: 6px; }
.levels .warning { color: #e0a020; height: 15px; }
.levels .error { color: var(--error); height: 24px; }
.levels .legend i { width: 10px; max-height: 10px; min-height: 10px; border: 0; }
.levels .axis { display: flex; padding: 0; }
.levels .axis span { flex: 2; }
.levels .axis :first-child { flex: 1; text-align: left; }
.levels .axis :last-child { flex: 1; text-align: right; }
.levels, .finding, details, .table { grid-column: 1 / -1; }
.finding { border-left: 4px solid var(--level); --level: var(--accent); }
.finding.warning { --level: var(--warning); }
.finding.error { --level: var(--error); }
.finding header { display: flex; flex-wrap: wrap; align-items: baseline; gap: 0 12px; }
.finding header b { color: var(--level); font-size: 12px; letter-spacing: .05em;
  text-transform: uppercase; }
.finding header span { color: var(--faint); font-size: 13px; }
.table, pre { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums;
  font-size: 14px; overflow-wrap: normal; }
th, td { padding: 6px 16px 6px 0; text-align: left; vertical-align: top; }
th { color: var(--faint); font-weight: 500; white-space: nowrap; }
td { border-top: 1px solid var(--rule); }
.number { text-align: right; white-space: nowrap; }
details .finding { margin-top: 10px; }
summary { cursor: pointer; }
@media print { :root { --page: #fff; } nav { display: none; } h2 { break-after: avoid; } }
"""
