// One page of EEG on uPlot. Its vertical axis is in CSS pixels, so that µV/mm means what it says.
const PX_PER_MM = 96 / 25.4;
const INK = "#1b2733";
const FONT = "12px system-ui, sans-serif";
const LABELS_PX = 62;

// Each kind has a lane above the traces and words in it, so colour is never the only sign.
const SHADES = {
  review: { lane: 0, colour: "#a8201a", tint: "#a8201a14", sign: "▲ " },
  artifact: { lane: 1, colour: "#55626f", hatched: true },
  left_out: { lane: 1, colour: "#55626f", hatched: true },
  epoch: { lane: 3, colour: "#1f5a8c", tint: "#1f5a8c12" },
  mark: { lane: 2, colour: "#7a4200", tint: "#a85a000c", sign: "⚑ ", edge: true },
};

function clock(seconds, digits = 0) {
  const whole = Math.floor(Number(seconds.toFixed(digits)));
  const parts = [Math.floor(whole / 60) % 60, whole % 60];
  if (whole >= 3600) parts.unshift(Math.floor(whole / 3600));
  const fraction = digits ? seconds.toFixed(digits).slice(-digits - 1) : "";
  return parts.map((part, k) => String(part).padStart(k ? 2 : 1, "0")).join(":") + fraction;
}

function labelAxis(options) {
  const bare = { grid: { show: false }, ticks: { show: false } };
  return { font: FONT, stroke: INK, size: LABELS_PX, gap: 3, ...bare, ...options };
}

function timeAxis(more) {
  return {
    font: FONT,
    stroke: INK,
    size: 26,
    gap: 2,
    ticks: { size: 4, stroke: INK, width: 1 },
    incrs: [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 21600],
    values: (_, splits) => splits.map((seconds) => clock(seconds)),
    ...more,
  };
}

// Hooks draw in CSS pixels from the plot's top left corner.
function inPlot(plot, draw) {
  const ratio = uPlot.pxRatio;
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.setTransform(ratio, 0, 0, ratio, bbox.left, bbox.top);
  Object.assign(ctx, { font: FONT, textAlign: "left", textBaseline: "middle", lineWidth: 1 });
  const width = bbox.width / ratio;
  const x = (seconds) => Math.min(Math.max(plot.valToPos(seconds, "x"), 0), width);
  draw(ctx, x, width, bbox.height / ratio);
  ctx.restore();
}

class Traces {
  static LANE_PX = 18;
  static TOP_PX = 4 * Traces.LANE_PX + 2;
  static FOOT_PX = 26;

  static rowPx(rows) {
    return Math.round(Math.min(Math.max((innerHeight - 380) / rows, 26), 90));
  }

  constructor(element) {
    this.element = element;
  }

  show(page, seconds, sensitivity, shades) {
    const labels = page.traces.map((trace) => trace.label);
    const pxPerUv = PX_PER_MM / sensitivity;
    const rowPx = Traces.rowPx(labels.length);
    const height = Math.round((labels.length + 0.4) * rowPx) + 60;
    const baselines = labels.map((_, row) => height - 16 - (row + 0.8) * rowPx);
    const shape = [labels, rowPx, this.element.clientWidth].join();
    Object.assign(this, { shades, pxPerUv, span: [page.start_s, page.start_s + seconds] });
    const data = [
      page.traces[0].samples_uv.map((_, k) => page.start_s + k / page.rate_hz),
      // Negative is up.
      ...page.traces.map((trace, row) =>
        trace.samples_uv.map((uv) => (uv === null ? null : baselines[row] - uv * pxPerUv)),
      ),
    ];
    if (shape === this.shape) return this.plot.setData(data);
    this.shape = shape;
    this.plot?.destroy();
    this.plot = new uPlot(this.options(labels, baselines, height), data, this.element);
  }

  options(labels, baselines, height) {
    const trace = { stroke: INK, width: uPlot.pxRatio < 2 ? 1 : 0.7, pxAlign: 0, points: { show: false } };
    return {
      width: this.element.clientWidth,
      height: height + Traces.TOP_PX + Traces.FOOT_PX,
      padding: [Traces.TOP_PX, 16, 0, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: { x: { time: false, range: () => this.span }, y: { range: [0, height] } },
      series: [{}, ...labels.map(() => ({ ...trace }))],
      axes: [
        timeAxis({ size: Traces.FOOT_PX, space: 34, grid: { show: false } }),
        labelAxis({ splits: () => baselines, values: () => labels }),
      ],
      hooks: {
        drawClear: [(plot) => inPlot(plot, this.drawBehind.bind(this))],
        draw: [(plot) => inPlot(plot, this.drawScaleBar.bind(this))],
      },
    };
  }

  drawBehind(ctx, x, width, height) {
    ctx.fillStyle = "#d5dbe1";
    for (let second = Math.ceil(this.span[0]); second <= this.span[1]; second++) {
      ctx.fillRect(Math.round(x(second)), 0, 1, height);
    }
    // The longest first, so that a passing finding never takes the words from a sustained one.
    const shades = [...this.shades].sort((a, b) => b.end_s - b.start_s - (a.end_s - a.start_s));
    const taken = [[], [], [], []];
    for (const shade of shades) {
      const style = SHADES[shade.kind] ?? SHADES.mark;
      const [left, right] = [x(shade.start_s), x(shade.end_s)];
      const top = style.lane * Traces.LANE_PX - Traces.TOP_PX;
      ctx.fillStyle = style.hatched ? Traces.hatching(ctx) : style.tint;
      ctx.fillRect(left, 0, right - left, height);
      ctx.fillStyle = style.colour;
      ctx.fillRect(left, top + 15, Math.max(right - left - 2, 2), 3);
      if (style.edge && shade.start_s >= this.span[0]) ctx.fillRect(left, top + 15, 1, height - top - 15);
      // Words that would collide are in the list under the page.
      const words = (style.sign ?? "") + shade.label;
      const length = ctx.measureText(words).width;
      const from = Math.max(0, Math.min(left, width - length));
      const to = from + length + 6;
      if (taken[style.lane].some(([first, last]) => from < last && first < to)) continue;
      ctx.fillText(words, from, top + 8);
      taken[style.lane].push([from, to]);
    }
  }

  drawScaleBar(ctx, x, width, height) {
    const uv = [5, 10, 20, 50, 100, 200, 500, 1000, 2000].find((uv) => uv * this.pxPerUv >= 24);
    const [tall, wide] = [uv * this.pxPerUv, x(this.span[0] + 1)];
    const [right, bottom] = [width - 3, height - 3];
    ctx.textAlign = "right";
    ctx.lineJoin = "round";
    for (const [colour, thickness] of [["#fff", 5], ["#1f5a8c", 2]]) {
      Object.assign(ctx, { strokeStyle: colour, lineWidth: thickness });
      ctx.stroke(new Path2D(`M${right - wide} ${bottom}H${right}V${bottom - tall}`));
    }
    Object.assign(ctx, { font: `bold ${FONT}`, strokeStyle: "#fff", lineWidth: 5 });
    ctx.fillStyle = "#1f5a8c";
    for (const [words, at, level] of [
      [`−${uv} µV`, right - 5, bottom - tall + 5],
      ["1 s", right - wide - 5, bottom - 4],
    ]) {
      ctx.strokeText(words, at, level);
      ctx.fillText(words, at, level);
    }
  }

  static hatching(ctx) {
    const tile = new OffscreenCanvas(10, 10).getContext("2d");
    tile.strokeStyle = "#55626f48";
    tile.stroke(new Path2D("M0 10L10 0"));
    return ctx.createPattern(tile.canvas, "repeat");
  }
}
