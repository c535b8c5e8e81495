/** Runs in the page. It only hides, opens and copies what is already there, so the report reads without it. */
export const SCRIPT = `
const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const [text, outcome, level] = ["text", "outcome", "level"].map((name) => byId("filter-" + name));
const items = all("[data-outcome]");
const searchable = new Map();
const textOf = (item) => {
  const context = item.closest("[data-group]").querySelector("[data-context], header");
  if (!searchable.has(item)) searchable.set(item, (context.textContent + " " + item.textContent).toLowerCase());
  return searchable.get(item);
};

function filter() {
  const words = text.value.toLowerCase().split(/\\s+/).filter(Boolean);
  for (const item of items) {
    const fits = (control, value) => !control.value || control.value === value;
    item.hidden = !(fits(outcome, item.dataset.outcome) && fits(level, item.dataset.level) && words.every((word) => textOf(item).includes(word)));
  }
  for (const group of all("[data-group]")) group.hidden = !group.querySelector("[data-outcome]:not([hidden])");
  const isFiltered = Boolean(words.length || outcome.value || level.value);
  document.body.classList.toggle("filtered", isFiltered);
  const rows = all(".requirement [data-outcome]");
  byId("matches").textContent = isFiltered ? rows.filter((row) => !row.hidden).length + " of " + rows.length + " shown" : "";
}

function reveal(hash) {
  const target = byId(hash.slice(1).replaceAll(/%2f/gi, "/"));
  if (!target) return;
  if (target.closest("[hidden]")) {
    text.value = outcome.value = level.value = "";
    filter();
  }
  if (target.matches("details")) target.open = true;
  target.scrollIntoView();
}

for (const control of [text, outcome, level]) control.addEventListener("input", filter);
addEventListener("hashchange", () => reveal(location.hash));
addEventListener("click", (event) => {
  const link = event.target.closest("a");
  if (link && link.hash === location.hash) reveal(link.hash);
});
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target === text) return;
  event.preventDefault();
  text.focus();
});

byId("theme").addEventListener("click", () => {
  const root = document.documentElement;
  const isDark = root.dataset.theme ? root.dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  root.dataset.theme = isDark ? "light" : "dark";
});

for (const command of all(".command")) {
  const button = Object.assign(document.createElement("button"), { type: "button", textContent: "Copy" });
  const source = command.querySelector("pre");
  button.addEventListener("click", async () => {
    getSelection().selectAllChildren(source);
    const copied = await navigator.clipboard?.writeText(source.textContent).then(() => true, () => false);
    button.textContent = copied ? "Copied" : "Selected";
  });
  command.querySelector(".label").append(button);
}

let closedForPrint = [];
addEventListener("beforeprint", () => {
  closedForPrint = all("details:not([open]):not(.exchanges details)");
  for (const details of closedForPrint) details.open = true;
});
addEventListener("afterprint", () => {
  for (const details of closedForPrint) details.open = false;
});

byId("controls").hidden = false;
filter();
reveal(location.hash);
`;
