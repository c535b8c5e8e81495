const LIGHT = `color-scheme: light; --page: #f6f7f9; --card: #fff; --code: #f3f4f6; --line: #d9dde3; --text: #1b1f24;
--muted: #555e69; --link: #0a58b8; --mark: #ffe58f; --pass: #146c2e; --pass-bg: #e2f5e7; --fail: #b3141f;
--fail-bg: #fde8e8; --warn: #7d5200; --warn-bg: #fff2cc; --blocked: #5b35b5; --blocked-bg: #eee8fd; --skip: #505963;
--skip-bg: #e9ecef;`;

const DARK = `color-scheme: dark; --page: #0f1216; --card: #181c22; --code: #0f1216; --line: #323944; --text: #e4e8ee;
--muted: #a0aab6; --link: #7db7ff; --mark: #614b00; --pass: #6fdc8c; --pass-bg: #12301c; --fail: #ff9591;
--fail-bg: #421a1c; --warn: #f2c55c; --warn-bg: #392c0c; --blocked: #c6b0ff; --blocked-bg: #2b2250; --skip: #b3bcc7;
--skip-bg: #282e37;`;

export const STYLE = `
:root { ${LIGHT} }
@media screen { :root[data-theme="dark"] { ${DARK} } }
@media screen and (prefers-color-scheme: dark) { :root:not([data-theme="light"]) { ${DARK} } }
.pass { --tone: var(--pass); --tint: var(--pass-bg); }
.fail, .error { --tone: var(--fail); --tint: var(--fail-bg); }
.warn { --tone: var(--warn); --tint: var(--warn-bg); }
.blocked, .untestable { --tone: var(--blocked); --tint: var(--blocked-bg); }
.skip { --tone: var(--skip); --tint: var(--skip-bg); }

* { box-sizing: border-box; }
[hidden] { display: none !important; }
html { scroll-padding-top: 4.5rem; }
body { margin: 0; background: var(--page); color: var(--text); font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
main { max-width: 76rem; margin: 0 auto; padding: 0 1.25rem 4rem; }
h1, h2, h3, h4, p, ul, ol, dl, dd { margin: 0; }
h2 { font-size: 1.35rem; margin-bottom: .6rem; }
h3 { font-size: 1.15rem; margin-bottom: .7rem; }
h4 { font-size: 1rem; }
section { margin-top: 2rem; }
a { color: var(--link); text-underline-offset: .15em; text-decoration-thickness: 1px; }
:focus-visible { outline: 2px solid var(--link); outline-offset: 2px; }
:target:not(.target) { outline: 2px solid var(--link); border-radius: 6px; }
code, pre { font: 12.5px/1.5 ui-monospace, SFMono-Regular, Menlo, Consolas, monospace; }
pre { margin: 0; padding: .6rem .75rem; background: var(--code); border: 1px solid var(--line); border-radius: 6px; white-space: pre-wrap; word-break: break-all; }
mark { background: var(--mark); color: inherit; border-radius: 2px; }
summary, button { cursor: pointer; }
input, select, button { font: inherit; font-size: .87rem; color: inherit; background: var(--card); border: 1px solid var(--line); border-radius: 6px; padding: .3rem .6rem; }
::placeholder { color: var(--muted); }
.muted { color: var(--muted); font-weight: 400; font-size: .88rem; }
.badge { display: inline-block; padding: 0 .5rem; border-radius: 1rem; background: var(--tint); color: var(--tone); font-size: .8rem; font-weight: 600; line-height: 1.7; white-space: nowrap; }
.impact { min-width: 5.9rem; }
.impact.forgery, .impact.outage { background: var(--tone); color: var(--card); }
.pair { display: grid; grid-template-columns: 1fr 1fr; gap: 0 1rem; }
.pair > * { min-width: 0; }

.top { position: sticky; top: 0; z-index: 1; display: flex; flex-wrap: wrap; gap: .5rem 1rem; align-items: center; justify-content: space-between; padding: .55rem max(1.25rem, 50% - 36.75rem); background: var(--card); border-bottom: 1px solid var(--line); }
.top h1 { font-size: 1.05rem; }
#controls { display: flex; flex-wrap: wrap; gap: .4rem; align-items: center; }
#matches:empty { position: absolute; }
#matches { color: var(--muted); font-size: .87rem; }
.filtered main section:not([data-group], .target), .filtered .summary > :not(h2) { display: none; }

.target { margin-top: 1.5rem; }
.target + .target { margin-top: 4rem; }
.summary { padding: 1.25rem 1.5rem; background: var(--card); border: 1px solid var(--line); border-top: 5px solid var(--tone); border-radius: 8px; }
.summary h2 { display: flex; flex-wrap: wrap; gap: 0 1rem; align-items: baseline; margin: 0; }
.verdict { font-size: 2.1rem; color: var(--tone); }
.spec { font-size: 1.15rem; font-weight: 500; color: var(--muted); }
.reason { font-size: 1.08rem; margin-bottom: .8rem; }
.bar { display: block; width: 100%; height: 8px; border-radius: 4px; }
.bar rect { fill: var(--tone); }
.counts { margin-top: .4rem; }
.summary .pair { gap: 1rem 2rem; margin-top: 1.1rem; }
@media (min-width: 46.01rem) { .lists { grid-template-columns: 3fr 2fr; } }
.summary h3 { font-size: 1rem; margin-bottom: .3rem; }
.summary pre, .note, .left { margin-top: .8rem; }
.note { padding: .5rem .75rem; border-radius: 6px; background: var(--warn-bg); }
.short { list-style: none; padding: 0; }
.short li { display: flex; gap: .5rem; align-items: baseline; padding: .15rem 0; }
.short .badge { flex: none; }
.facts { display: flex; flex-wrap: wrap; gap: .5rem 2.2rem; margin-top: 1.1rem; padding-top: .8rem; border-top: 1px solid var(--line); font-size: .88rem; }
.facts dt { color: var(--muted); }

.cause { margin-bottom: 1rem; background: var(--card); border: 1px solid var(--line); border-left: 5px solid var(--tone); border-radius: 8px; }
.cause > header { padding: .9rem 1.25rem; }
.cause h4 { font-size: 1.08rem; margin: .25rem 0; }
.meta { color: var(--muted); font-size: .88rem; }
.rule { margin-top: .5rem; }
.fix { margin: .5rem 0; padding: .5rem .75rem; border-radius: 6px; background: var(--pass-bg); }
.finding { padding: .7rem 1.25rem; border-top: 1px solid var(--line); }
.finding[open] { padding-bottom: 1.1rem; }
.finding > summary code { margin-left: .4rem; color: var(--muted); }
.message { font-weight: 600; }
.part { margin-top: .8rem; }
.part ul { padding-left: 1.2rem; }
.part ul > li:has(> details) { list-style: none; margin-left: -1.2rem; }
.label { display: flex; justify-content: space-between; align-items: end; margin-bottom: .2rem; color: var(--muted); font-size: .84rem; font-weight: 600; }
.label button { padding: .1rem .6rem; font-size: .8rem; }
.complaint { color: var(--fail); word-break: normal; }
.exchanges { list-style: none; padding: 0; border: 1px solid var(--line); border-radius: 6px; }
.exchanges > li { padding: .3rem .6rem; }
.exchanges > li + li { border-top: 1px solid var(--line); }
.exchanges .part { margin: .3rem 0; }
.role { display: inline-block; width: 5.5rem; color: var(--muted); font-size: .84rem; }

.coverage { columns: 22rem; gap: 1rem; }
.coverage > div { break-inside: avoid; margin-bottom: 1rem; padding: .7rem .9rem .9rem; background: var(--card); border: 1px solid var(--line); border-radius: 8px; }
.coverage h4 { font-size: .92rem; margin-bottom: .4rem; }
.coverage ul { display: grid; grid-template-columns: repeat(auto-fill, minmax(6.6rem, 1fr)); gap: .35rem; list-style: none; padding: 0; }
.tile { display: block; height: 100%; padding: .3rem .5rem; border: 1px solid transparent; border-radius: 6px; background: var(--tint); color: var(--tone); font-size: .87rem; text-decoration: none; }
.tile > span { display: block; font-size: .76rem; }
.tile.fail, .tile.error, .tile.warn, .tile.blocked { background: var(--tone); color: var(--card); }
.tile.untestable, .tile.skip { border: 2px dashed var(--tone); }
.tile:hover { text-decoration: underline; }

table { width: 100%; border-collapse: collapse; background: var(--card); border: 1px solid var(--line); font-size: .9rem; }
th, td { padding: .4rem .75rem; border-top: 1px solid var(--line); text-align: left; vertical-align: top; }
tbody th { font-weight: 400; }
.scroll { overflow-x: auto; margin: .5rem 0; }
.matrix tbody th { min-width: 14rem; }
.changes details { margin-top: .5rem; }
.overview { list-style: none; padding: 0; background: var(--card); border: 1px solid var(--line); border-radius: 8px; }
.overview li { display: grid; grid-template-columns: 10.5rem 1fr 17rem; gap: .4rem 1rem; align-items: center; padding: .7rem 1rem; }
.overview li + li { border-top: 1px solid var(--line); }
.overview li > .badge { justify-self: start; white-space: normal; }

.requirement { margin-bottom: .6rem; background: var(--card); border: 1px solid var(--line); border-radius: 8px; }
.requirement h4 { padding: .55rem 1rem; font-weight: 500; }
.requirement ul { list-style: none; padding: 0; }
.requirement li { display: grid; grid-template-columns: 6.6rem 1fr; gap: 0 .5rem; align-items: baseline; padding: .4rem 1rem; border-top: 1px solid var(--line); font-size: .93rem; }
.requirement li > .badge { justify-self: start; }

@media (max-width: 46rem) {
  html { scroll-padding-top: .5rem; }
  main { padding: 0 .6rem 2rem; }
  .top { position: static; padding: .6rem; }
  .pair, .overview li, .requirement li { grid-template-columns: 1fr; }
  .summary, .cause > header, .finding { padding-inline: .8rem; }
  .verdict { font-size: 1.6rem; }
}
@media print {
  body { background: none; font-size: 11pt; print-color-adjust: exact; }
  .top { position: static; }
  #controls, button { display: none; }
  h2, h3, h4, .label { break-after: avoid; }
  .requirement li, .cause > header { break-inside: avoid; }
}
`;
