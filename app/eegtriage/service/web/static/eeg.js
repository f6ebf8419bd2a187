// The viewer's controls. The place is in the address, as #t=SECONDS, so a link can name it.
(async () => {
  const byId = (id) => document.getElementById(id);
  const [viewer, form, refusal] = [byId("viewer"), byId("settings"), byId("refusal")];
  const controls = form.elements;
  const traces = new Traces(byId("traces"));
  const strip = new Strip(byId("strip"), (time) => goTo(time - seconds() / 2));
  const LEAD_IN_S = 2;
  const PHONE_PX = 600;
  const LISTED = 300;
  const seconds = () => Number(controls.seconds.value);
  const leadIn = () => Math.min(LEAD_IN_S, seconds() / 4);
  let overview, page, shown, sought;
  let start = 0;
  let isFetching = false;

  async function get(name, query) {
    const answer = await fetch(`${viewer.dataset.address}/${name}?${query}`, {
      headers: { Accept: "application/json" },
    });
    if (answer.ok) return answer.json();
    const problem = await answer.json().catch(() => ({}));
    throw new Error(problem.detail ?? `The server answered with status ${answer.status}.`);
  }

  function refuse(error) {
    const isNetwork = error instanceof TypeError;
    const kept = page ? " The page below is the last one that arrived." : "";
    announce(refusal, (isNetwork ? "The service cannot be reached." : error.message) + kept);
  }

  function wanted() {
    const query = new URLSearchParams({ start_s: start });
    for (const [name, value] of new FormData(form)) {
      if (value && name !== "sensitivity" && name !== "shading") query.set(name, value);
    }
    return query.toString();
  }

  // One request at a time: while a key is held, the pages in between are skipped.
  async function update() {
    if (isFetching) return;
    isFetching = viewer.ariaBusy = true;
    try {
      while (shown !== wanted()) {
        const query = wanted();
        const isFirst = !page;
        page = await get("signal", query);
        if (isFirst) fitSensitivity();
        shown = query;
        refusal.hidden = true;
        draw();
      }
    } catch (error) {
      refuse(error);
    }
    isFetching = viewer.ariaBusy = false;
  }

  // Only ever down from the usual 7 µV/mm: a flat EEG must look flat.
  function fitSensitivity() {
    const quantile = (values, share) =>
      values.sort((a, b) => a - b)[Math.floor(share * (values.length - 1))] ?? 0;
    const swings = page.traces.map((trace) => quantile(trace.samples_uv.map(Math.abs), 0.95));
    const needed = (quantile(swings, 0.75) * PX_PER_MM) / Traces.rowPx(page.traces.length);
    const select = controls.sensitivity;
    while (select.value < needed && select.selectedIndex < select.length - 1) select.selectedIndex++;
  }

  // Every word on the page describes what has arrived, not what has been asked for.
  function draw() {
    const query = new URLSearchParams(shown);
    const length = Number(query.get("seconds"));
    const [from, to] = [page.start_s, page.start_s + length];
    const here = overview.shades.filter((shade) => shade.start_s < to && shade.end_s >= from);
    const sensitivity = Number(controls.sensitivity.value);
    traces.show(page, length, sensitivity, controls.shading.checked ? here : []);
    strip.place(from, length);
    byId("place").value = `${clock(from)} to ${clock(to)} of ${clock(overview.end_s)}`;
    const top = Math.min(Number(query.get("low_pass_hz") ?? Infinity), overview.top_hz);
    const isReferential = ["referential", "scored"].includes(query.get("montage"));
    byId("scale").textContent = [
      "Negative is up",
      `${sensitivity} µV/mm`,
      `${query.get("high_pass_hz") ?? 0.3} to ${top} Hz`,
      query.has("notch_hz") && `${query.get("notch_hz")} Hz notch`,
      isReferential && `reference: ${overview.reference}`,
    ]
      .filter(Boolean)
      .join(" · ");
    const findingsFirst = (a, b) => (b.kind === "review") - (a.kind === "review");
    list(byId("here"), [...here].sort(findingsFirst), false);
  }

  function list(element, shades, areLinks) {
    const items = shades.slice(0, LISTED).map(({ start_s, end_s, kind, label, sites }) => {
      const item = document.createElement("li");
      const holder = areLinks ? item.appendChild(document.createElement("a")) : item;
      const until = end_s > start_s ? ` to ${clock(end_s, 1)}` : "";
      const where = sites.length ? ` (${sites.join(", ")})` : "";
      holder.textContent = `${clock(start_s, 1)}${until}: ${SHADES[kind]?.sign ?? ""}${label}${where}`;
      if (areLinks) holder.href = `#t=${start_s}`;
      return item;
    });
    const more = shades.length - items.length;
    if (more || !items.length) {
      items.push(document.createElement("li"));
      items.at(-1).textContent = more ? `And ${more} more.` : "Nothing is marked.";
    }
    element.replaceChildren(...items);
  }

  function goTo(time, finding) {
    const first = Math.floor(overview.start_s);
    const last = Math.max(first, Math.ceil(overview.end_s - seconds()));
    start = Math.min(Math.max(Math.floor(time), first), last);
    sought = finding;
    // Browsers limit how often the address may change.
    clearTimeout(goTo.timer);
    goTo.timer = setTimeout(() => {
      history.replaceState(null, "", `#t=${finding ?? start + leadIn()}`);
    }, 300);
    update();
  }

  function goToAddress(hash) {
    const time = Number(new URLSearchParams(hash.slice(1)).get("t") ?? NaN);
    if (Number.isFinite(time)) goTo(time - leadIn(), time);
    else goTo(start);
  }

  // It wraps around, and counts from the finding last gone to, which the ends may have displaced.
  function goToFinding(direction) {
    const times = overview.shades.filter((s) => s.kind === "review").map((s) => s.start_s);
    if (direction < 0) times.reverse();
    const from = sought ?? start - 0.01;
    const time = times.find((each) => direction * (each - from) > 0) ?? times[0];
    if (time !== undefined) goTo(time - leadIn(), time);
  }

  function step(select, by, wraps) {
    const index = select.selectedIndex + by;
    if (wraps || index in select.options) select.selectedIndex = index % select.length;
    form.dispatchEvent(new Event("change"));
  }

  async function open() {
    viewer.hidden = true;
    byId("loading").textContent = "Reading the recording. Hours of EEG can take a minute at first.";
    try {
      overview = await get("overview", `file=${controls.file?.value ?? 0}`);
    } catch (error) {
      return refuse(error);
    } finally {
      byId("loading").textContent = "";
    }
    viewer.hidden = false;
    for (const option of Array.from(controls.montage.options)) {
      if (!overview.montages.includes(option.value)) option.remove();
    }
    controls.notch_hz.value = overview.mains_hz ?? "";
    if (!page && viewer.clientWidth < PHONE_PX && overview.montages.includes("scored")) {
      controls.montage.value = "scored";
    }
    const [findings, marks] = ["review", "mark"].map((kind) =>
      overview.shades.filter((shade) => shade.kind === kind),
    );
    list(byId("findings"), [...findings, ...marks], true);
    byId("next-finding").hidden = !findings.length;
    const [low, high] = Strip.RANGE_DB;
    byId("strip-key").textContent =
      `The whole recording; click to go there. Power from ${low} dB (dark) to ${high} dB (light).` +
      (findings.length ? " ▲ is a finding." : "") +
      (overview.blocks.length
        ? " Scores: structural is solid and functional dashed, each with a thin line at its threshold."
        : "");
    strip.show(overview);
    goToAddress(location.hash);
    byId("traces").focus({ preventScroll: true });
  }

  form.addEventListener("change", (event) => {
    if (event.target === controls.file) return open();
    if (shown === wanted()) draw();
    else goTo(start);
  });
  for (const button of viewer.querySelectorAll("[data-pages]")) {
    button.addEventListener("click", () => goTo(start + button.dataset.pages * seconds()));
  }
  byId("next-finding").addEventListener("click", () => goToFinding(1));
  byId("findings").addEventListener("click", (event) => {
    if (!event.target.hash) return;
    event.preventDefault();
    goToAddress(event.target.hash);
    byId("traces").focus();
  });
  window.addEventListener("hashchange", () => overview && goToAddress(location.hash));
  new ResizeObserver(() => {
    if (!page || viewer.hidden || strip.plots[0].width === viewer.clientWidth) return;
    strip.show(overview);
    draw();
  }).observe(viewer);

  document.addEventListener("keydown", (event) => {
    if (viewer.hidden || event.altKey || event.ctrlKey || event.metaKey) return;
    if (event.target.matches("select")) return;
    const by = event.shiftKey ? 1 : seconds();
    const onTraces = event.target === byId("traces");
    const act = {
      arrowleft: () => goTo(start - by),
      arrowright: () => goTo(start + by),
      home: () => goTo(0),
      end: () => goTo(Infinity),
      n: () => goToFinding(1),
      p: () => goToFinding(-1),
      m: () => step(controls.montage, 1, true),
      arrowup: onTraces && (() => step(controls.sensitivity, -1)),
      arrowdown: onTraces && (() => step(controls.sensitivity, 1)),
    }[event.key.toLowerCase()];
    if (!act) return;
    event.preventDefault();
    act();
  });

  const SWIPE_PX = 40;
  let pressedAt;
  byId("traces").addEventListener("pointerdown", (event) => (pressedAt = event.clientX));
  byId("traces").addEventListener("pointerup", (event) => {
    const moved = event.clientX - pressedAt;
    pressedAt = undefined;
    if (Math.abs(moved) > SWIPE_PX) goTo(start - Math.sign(moved) * seconds());
  });

  await open();
})();
