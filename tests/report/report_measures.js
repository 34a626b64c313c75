// Runs in the wrapper page of report_browser.py, which has a report in each frame.

// All that a report is made of. None of these can run or load anything.
const TAGS = new Set(
  `html head meta title style body main header footer section div span p h1 h2 h3 ul li dl dt dd b i
   table thead tbody tr th td svg g path line rect circle text`.split(/\s+/),
);

function* problemsOf(view) {
  const page = view.document, root = page.documentElement;
  if (root.scrollWidth > root.clientWidth) yield "the page scrolls sideways";
  for (const entry of view.performance.getEntriesByType("resource")) yield `requested ${entry.name}`;
  if (/url\(|@import/.test(page.querySelector("style")?.textContent)) yield "the style names a resource";
  for (const node of page.querySelectorAll("*")) {
    if (!TAGS.has(node.localName)) yield `foreign element ${node.localName}`;
    for (const name of node.getAttributeNames()) if (/^on|src|href/.test(name)) yield `foreign attribute ${name}`;
  }
  for (const chart of page.querySelectorAll(".chart")) {
    if (chart.role !== "img" || !chart.ariaLabel) yield "a chart has no description";
    const labels = [...chart.querySelectorAll("text, .label, .axis-title span, .legend li")]
      .map((node) => ({ node, box: node.getBoundingClientRect(), text: node.textContent.slice(0, 30) }))
      .filter(({ box }) => box.width > 0);
    for (const [place, { node, box, text }] of labels.entries()) {
      const room = (node.closest(".scroll > *") ?? chart).getBoundingClientRect();
      if (Math.max(room.left - box.left, box.right - room.right, room.top - box.top, box.bottom - room.bottom) > 1)
        yield `"${text}" is cut off`;
      if (Math.min(box.width, box.height) < 11 && text.length > 2) yield `"${text}" is too small`;
      for (const other of labels.slice(0, place)) {
        const across = Math.min(box.right, other.box.right) - Math.max(box.left, other.box.left);
        const down = Math.min(box.bottom, other.box.bottom) - Math.max(box.top, other.box.top);
        if (across > 0.5 && down > 0.5) yield `"${text}" overlaps "${other.text}"`;
      }
    }
  }
}

function measureAll(widths) {
  const views = [...document.querySelectorAll("iframe")].flatMap((frame, page) =>
    widths.map((width) => {
      frame.style.width = `${width}px`;
      frame.getBoundingClientRect(); // lays it out anew
      return { page, width, text: frame.contentDocument.body.innerText, problems: [...problemsOf(frame.contentWindow)] };
    }),
  );
  const output = Object.assign(document.createElement("pre"), { id: "views", textContent: JSON.stringify(views) });
  document.documentElement.replaceChildren(output);
}
