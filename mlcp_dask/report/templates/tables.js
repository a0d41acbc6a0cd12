// Searching and sorting the tables, and copying text. Without this script, a table shows its leading rows.
const PAGE = 25;
const collator = new Intl.Collator(undefined, { numeric: true });
const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const show = (value) => (value === null ? "–" : value === true ? "yes" : value === false ? "no" : String(value));

for (const section of document.querySelectorAll(".ranking")) {
  const rows = JSON.parse(section.querySelector("script").textContent);
  const headings = [...section.querySelectorAll("th")];
  const search = section.querySelector("input");
  const more = section.querySelector(".more");
  const isLabel = headings.map((heading) => /^(id|period|layer|(source|target) layer|(.* )?name)$/.test(heading.textContent));
  const isNumber = headings.map((_, at) => !isLabel[at] && rows.some((row) => typeof row[at] === "number"));
  const labels = new Map(rows.map((row) => [row, fold(row.map(show).join(" "))]));
  let limit = PAGE;

  const draw = () => {
    const words = fold(search.value).split(/\s+/);
    const found = rows.filter((row) => words.every((word) => labels.get(row).includes(word)));
    const body = section.querySelector("tbody");
    body.replaceChildren();
    for (const row of found.slice(0, limit)) {
      const line = body.insertRow();
      row.forEach((value, at) => {
        const cell = line.insertCell();
        cell.textContent = show(value);
        cell.classList.toggle("number", isNumber[at]);
      });
    }
    section.querySelector("[role=status]").textContent = `${Math.min(limit, found.length)} of ${found.length} rows`;
    more.hidden = limit >= found.length;
  };

  headings.forEach((heading, at) => {
    heading.classList.toggle("number", isNumber[at]);
    const button = Object.assign(document.createElement("button"), { type: "button", textContent: heading.textContent });
    heading.replaceChildren(button);
    heading.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const isEmpty = (row) => row[at] === null || row[at] === "";
      const compare = (a, b) => (isNumber[at] ? a[at] - b[at] : collator.compare(show(a[at]), show(b[at])));
      rows.sort((a, b) => isEmpty(a) - isEmpty(b) || sign * compare(a, b));
      draw();
    });
  });
  search.addEventListener("input", () => { limit = PAGE; draw(); });
  more.addEventListener("click", () => { limit *= 4; draw(); });
  draw();
}

for (const button of document.querySelectorAll(".copy")) {
  const [text, status] = [button.parentElement.previousElementSibling, button.nextElementSibling];
  button.onclick = async () => {
    try {
      await navigator.clipboard.writeText(text.textContent);
      status.textContent = "Copied.";
    } catch {
      getSelection().selectAllChildren(text);
      status.textContent = "This browser does not let the page copy. The text is selected for you.";
    }
  };
}
