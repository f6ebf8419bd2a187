// The whole recording: its findings, spectrogram and block scores, and where the page lies in it.
class Strip {
  // Lightness rises with power, so it reads without colour.
  static RAMP = [[20, 24, 60], [44, 82, 140], [40, 150, 140], [150, 205, 90], [253, 240, 120]];
  static RANGE_DB = [-15, 25];

  constructor(element, goTo) {
    this.element = element;
    this.plots = [];
    element.addEventListener("click", (event) => {
      const [plot] = this.plots;
      goTo(plot.posToVal(event.clientX - plot.over.getBoundingClientRect().left, "x"));
    });
  }

  show(overview) {
    this.plots.forEach((plot) => plot.destroy());
    this.overview = overview;
    this.image = Strip.picture(overview.spectrogram.columns_db);
    const hasScores = overview.blocks.length > 0;
    const topHz = this.image.height * overview.spectrogram.row_hz;
    this.plots = [this.lane(64, topHz, "Hz", !hasScores, this.drawSpectrogram)];
    if (hasScores) this.plots.push(this.lane(48, 100, "", true, this.drawScores));
    this.frames = this.plots.map((plot) => {
      const frame = plot.over.appendChild(document.createElement("div"));
      frame.className = "frame";
      return frame;
    });
  }

  place(start, seconds) {
    const { start_s: first, end_s: last } = this.overview;
    const percent = (length) => `${(100 * length) / (last - first)}%`;
    for (const frame of this.frames) {
      frame.style.left = percent(Math.max(0, start - first));
      frame.style.width = percent(Math.min(start + seconds, last) - Math.max(start, first));
    }
    this.element.ariaValueMin = first;
    this.element.ariaValueMax = last;
    this.element.ariaValueNow = start;
    this.element.ariaValueText = `${clock(start)} of ${clock(last)}`;
  }

  lane(height, top, unit, isLast, draw) {
    const span = [this.overview.start_s, this.overview.end_s];
    const options = {
      width: this.element.clientWidth,
      height: height + 14 + (isLast ? 26 : 6),
      padding: [14, 16, isLast ? 0 : 6, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: { x: { time: false, range: span }, y: { range: [0, top] } },
      series: [{}, {}],
      axes: [
        timeAxis({ show: isLast, space: 64, grid: { show: false } }),
        labelAxis({
          splits: () => [0, top / 2, top],
          values: () => (unit ? [0, top / 2, top].map((at) => `${at} ${unit}`) : [0, "Score", top]),
        }),
      ],
      hooks: { draw: [(plot) => inPlot(plot, draw.bind(this))] },
    };
    return new uPlot(options, [span, [null, null]], this.element);
  }

  drawSpectrogram(ctx, x, width, height) {
    const { start_s: first, end_s: last, spectrogram, shades } = this.overview;
    const columns = (last - first) / spectrogram.column_s;
    ctx.imageSmoothingEnabled = false;
    ctx.drawImage(this.image, 0, 0, columns, this.image.height, 0, 0, width, height);
    ctx.fillStyle = SHADES.review.colour;
    for (const { start_s, end_s } of shades.filter((shade) => shade.kind === "review")) {
      ctx.fillRect(x(start_s), -4, x(end_s) - x(start_s), 3);
      ctx.fill(new Path2D(`M${x(start_s) - 5} -1h10l-5 -11z`));
    }
  }

  drawScores(ctx, x, width, height) {
    const { blocks, thresholds } = this.overview;
    const y = (score) => height * (1 - score / 100);
    for (const [task, colour, dashes] of [
      ["structural", "#a8201a", []],
      ["functional", "#1f5a8c", [6, 3]],
    ]) {
      if (!(task in thresholds)) continue;
      ctx.setLineDash(dashes);
      Object.assign(ctx, { strokeStyle: colour, lineWidth: 0.6 });
      ctx.stroke(new Path2D(`M0 ${y(thresholds[task])}H${width}`));
      ctx.lineWidth = 3;
      for (const block of blocks.filter((each) => each[task] !== null)) {
        ctx.stroke(new Path2D(`M${x(block.start_s)} ${y(block[task])}H${x(block.end_s)}`));
      }
    }
    ctx.fillStyle = INK;
    for (const { start_s, end_s, category } of blocks) {
      const room = x(end_s) - x(start_s);
      const words = room > 80 ? `Category ${category ?? "none"}` : `${category ?? "–"}`;
      if (room > 9) ctx.fillText(words, x(start_s) + 2, -7);
    }
  }

  static picture(columns) {
    const rows = columns.find(Boolean)?.length ?? 60;
    const ctx = new OffscreenCanvas(columns.length, rows).getContext("2d");
    const image = ctx.createImageData(columns.length, rows);
    const [[low, high], ramp] = [Strip.RANGE_DB, Strip.RAMP];
    columns.forEach((column, across) =>
      column?.forEach((db, row) => {
        const at = Math.min(Math.max((db - low) / (high - low), 0), 0.999) * (ramp.length - 1);
        const [below, above] = ramp.slice(Math.floor(at));
        const colour = below.map((part, k) => part + (above[k] - part) * (at % 1));
        image.data.set([...colour, 255], 4 * ((rows - 1 - row) * columns.length + across));
      }),
    );
    ctx.putImageData(image, 0, 0);
    return ctx.canvas;
  }
}
