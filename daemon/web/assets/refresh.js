// Fetches the page again and swaps it in, without the flash and the lost place of a reload.
"use strict";

const EVERY_MS = 10_000;
const PATIENCE_MS = 15_000;
let isFetching = false;

async function refresh() {
  if (document.hidden || isFetching) return;
  isFetching = true;
  try {
    const answer = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE_MS) });
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    show(page);
    document.getElementById("silence").hidden = true;
  } catch {
    document.getElementById("silence").hidden = false;
    document.title = "No answer · tilewatch";
  } finally {
    isFetching = false;
  }
}

function show(page) {
  const [old, next] = [document, page].map((each) => each.querySelector("main"));
  const focused = old.querySelector("a:focus")?.getAttribute("href");
  document.adoptNode(next);
  next.querySelector("details")?.toggleAttribute("open", Boolean(old.querySelector("details[open]")));
  keepPlot(old.querySelector("#sky img"), next.querySelector("#sky img"));
  old.replaceWith(next);
  document.title = page.title;
  if (focused) next.querySelector(`a[href="${CSS.escape(focused)}"]`)?.focus({ preventScroll: true });
}

// A new plot takes seconds to draw, so the old one stays until it has come.
function keepPlot(old, next) {
  if (!old?.naturalWidth || old.alt !== next?.alt) return;
  const address = next.src;
  next.replaceWith(old);
  if (old.src === address) return;
  const coming = new Image();
  coming.onload = () => (old.src = address);
  coming.src = address;
}

setInterval(refresh, EVERY_MS);
document.addEventListener("visibilitychange", refresh);
