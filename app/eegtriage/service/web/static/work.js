// Keeps the work list current, and says so plainly when it cannot.
if (document.getElementById("rows")?.dataset.again) {
  const EVERY_MS = 10_000;
  const rows = () => document.getElementById("rows");
  const stale = document.getElementById("stale");
  const results = () => Array.from(rows().querySelectorAll("th a"), (a) => a.href + a.text);
  let shownAt = Date.now();
  let checkedAt = shownAt;
  let isAsking = false;

  const waited = (minutes) => {
    if (minutes < 60) return `${minutes} min`;
    if (minutes >= 2880) return `${Math.floor(minutes / 1440)} days`;
    return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  };
  const replace = (html) => {
    const focused = rows().contains(document.activeElement) && document.activeElement.href;
    const before = new Set(results());
    const fresh = new DOMParser().parseFromString(html, "text/html").getElementById("rows");
    rows().replaceWith(fresh);
    shownAt = Date.now();
    Array.from(fresh.querySelectorAll("a"))
      .find((link) => link.href === focused)
      ?.focus({ preventScroll: true });
    const added = results().filter((result) => !before.has(result)).length;
    const time = new Date().toLocaleTimeString();
    if (added) document.getElementById("news").textContent = `${added} new or changed at ${time}.`;
  };
  const refresh = async () => {
    if (isAsking) return;
    isAsking = true;
    let cause = "The service cannot be reached.";
    try {
      const answer = await fetch(rows().dataset.again, { signal: AbortSignal.timeout(EVERY_MS) });
      if (answer.status === 401) cause = "You are signed out: reload the page.";
      if (!answer.ok) throw new Error(cause);
      if (answer.status === 200) replace(await answer.text());
      checkedAt = Date.now();
      stale.hidden = true;
    } catch {
      const time = new Date(checkedAt).toLocaleTimeString();
      const text = `▲ This list has not been updated since ${time}. ${cause}`;
      if (stale.textContent !== text) stale.textContent = text;
      stale.hidden = false;
    }
    isAsking = false;
    for (const cell of rows().querySelectorAll("[data-waited-s]")) {
      const seconds = Number(cell.dataset.waitedS) + (Date.now() - shownAt) / 1000;
      cell.textContent = waited(Math.max(0, Math.floor(seconds / 60)));
    }
  };
  setInterval(refresh, EVERY_MS);
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
}
