// The flat charts, drawn with Plotly. `style` holds the colours and the ink.

const GRID = "#e6eaee", FAINT = "#5b6876";

// Plotly reads markup in labels, and the user's labels are only text.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const unescaped = (text) => text.replaceAll("&gt;", ">").replaceAll("&lt;", "<").replaceAll("&amp;", "&");
const tinted = (colour) => `${colour}33`;
const clipped = (level, { floor, top }) => Math.min(top, Math.max(floor, level));
const sequence = (count, first = 0, step = 1) => Array.from({ length: count }, (_, i) => first + i * step);
const axis = (title, more) => ({
  title: { text: title, standoff: 6 }, gridcolor: GRID, zeroline: false, ...more,
});

function plot(element, style, traces, layout) {
  if (!element.clientWidth) return;
  const common = {
    width: element.clientWidth,
    height: element.clientHeight,
    font: { family: getComputedStyle(element).fontFamily, size: style.small ? 8 : 12, color: style.ink },
    margin: { l: style.small ? 40 : 54, r: 14, t: style.small ? 6 : 26, b: style.small ? 32 : 42 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", bgcolor: "rgba(0,0,0,0)", traceorder: "normal" },
    showlegend: traces.filter((trace) => trace.showlegend !== false).length > 1,
    // Zooming would capture the finger that scrolls the page.
    ...(matchMedia("(pointer: coarse)").matches && { dragmode: false }),
  };
  const config = { displaylogo: false, showTips: false, modeBarButtons: [["toImage"]] };
  for (const { title } of [layout.xaxis, layout.yaxis].filter(Boolean)) title.font = common.font;
  const whole = { ...common, ...layout };
  showKey(element, style.small && whole.showlegend ? traces : []);
  Plotly.react(element, traces, style.small ? { ...whole, showlegend: false } : whole, config);
}

// On paper, Plotly's own legend would take half of a chart's height.
function showKey(element, traces) {
  const entries = traces.filter((trace) => trace.showlegend !== false).map(({ name, line, marker, fillcolor }) => {
    const entry = document.createElement("span"), sample = entry.appendChild(document.createElement("i"));
    const stroke = { solid: "solid", dot: "dotted", "2px,2px": "dotted" }[line?.dash ?? "solid"] ?? "dashed";
    sample.style.borderTop = `${line?.width ? 2 : 6}px ${stroke} ${fillcolor ?? line?.color ?? marker.color}`;
    entry.append(unescaped(name));
    return entry;
  });
  element.nextElementSibling.replaceChildren(...entries);
}

// Closed outlines of the stretches over which both edges exist.
function outline(x, [low, high]) {
  const xs = [], ys = [];
  let run = [];
  for (let i = 0; i <= x.length; i++) {
    if (i < x.length && low[i] !== null && high[i] !== null) {
      run.push(i);
    } else if (run.length) {
      const back = [...run].reverse();
      xs.push(...run.map((k) => x[k]), ...back.map((k) => x[k]), null);
      ys.push(...run.map((k) => high[k]), ...back.map((k) => low[k]), null);
      run = [];
    }
  }
  return [xs, ys];
}

const shading = (colour) => ({
  mode: "lines", fill: "toself", fillcolor: tinted(colour), line: { width: 0 }, hoverinfo: "skip",
});
const marker = (x, style) => ({
  type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: style.ink, width: 1, dash: "dot" },
});

function drawTrend(element, style, trend, x, unit, chosen) {
  const bands = [], lines = [];
  trend.curves.forEach(({ name, values, interval }, i) => {
    // The first curve is the heaviest, because the second often lies on it.
    const color = style.colours[i % style.colours.length], heavy = i === 0 && trend.curves.length > 2;
    const dash = i < style.colours.length ? "solid" : i < 2 * style.colours.length ? "dash" : "dot";
    const weight = { line: { color, dash, width: heavy ? 3 : 1.5 }, marker: { size: heavy ? 9 : 5 } };
    lines.push({ x, y: values, name: plain(name), mode: values.filter((v) => v !== null).length > 40 ? "lines" : "lines+markers", legendgroup: name, ...weight });
    if (!interval) return;
    const [edgeX, edgeY] = outline(x, interval);
    bands.push({ x: edgeX, y: edgeY, ...shading(color), legendgroup: name, showlegend: false });
  });
  plot(element, style, [...bands, ...lines], {
    xaxis: axis(`Frequency, ${unit}`, { hoverformat: ".9~g" }),
    yaxis: axis(trend.unit, { hoverformat: ".3~f", range: [...trend.range] }),
    shapes: [marker(chosen, style)],
    hovermode: "x unified",
    hoverdistance: -1,
    showlegend: true,
  });
}

// As many of the ticks as fit under an axis that counts from 1.
function labelledMarks(element, ticks) {
  const upright = ticks.every((tick) => tick.length <= 4);
  const least = (ticks.length * (upright ? 36 : 20)) / element.clientWidth;
  const stride = [1, 2, 5, 10, 20, 50].find((step) => step >= least) ?? 100 * Math.ceil(least / 100);
  const every = (_, i) => (i + 1) % stride === 0;
  const tickvals = sequence(ticks.length, 1).filter(every);
  return { tickvals, ticktext: ticks.filter(every).map(plain), tickangle: upright ? 0 : -90, automargin: !upright };
}

// A cut, or a bar for each reference, that does not follow the chosen frequency.
function drawStill(element, style, { curves, scale, form, labels, ticks, values, unit }) {
  if (curves) return drawCut(element, style, scale, curves, null, form);
  const hovertext = values.map((value, i) => `${plain(labels[i])}: ${value.toFixed(2)} ${unit}`);
  const bars = { type: "bar", x: sequence(values.length, 1), y: values, marker: { color: style.colours[0] }, hovertext, hoverinfo: "text" };
  plot(element, style, [bars], {
    xaxis: axis("Reference", { showgrid: false, ...labelledMarks(element, ticks) }),
    yaxis: axis(unit),
    hovermode: "x",
  });
}

function drawProfile(element, style, profile, levels) {
  const { count, floor, labels, ticks, mean } = profile;
  const x = sequence(count, 1), names = labels?.map(plain) ?? x;
  const hover = (values) => ({
    hovertext: values.map((value, i) => `${profile.xTitle} ${names[i]}: ${value?.toFixed(1)} dB`),
    hoverinfo: "text",
  });
  const traces = levels.map((values, i) => ({
    x, name: profile.names[i], marker: { color: style.colours[i], size: 4 }, ...hover(values),
    ...(floor === null
      ? { y: values, mode: "lines+markers" }
      : { y: values.map((value) => (value === null ? null : Math.max(value - floor, 0))), type: "bar", base: floor }),
  }));
  if (mean) {
    traces.push({ x, y: mean, name: "Mean over the band", mode: "markers", marker: { color: style.colours[1], size: 4 }, ...hover(mean) });
  }
  if (floor === null) {
    traces.push({ x: [0.5, count + 0.5], y: [0, 0], name: "Noise", mode: "lines", line: { color: style.ink, width: 1, dash: "dash" }, hoverinfo: "skip" });
  }
  const marks = labels ? labelledMarks(element, ticks) : count < 20 && { dtick: 1 };
  const highest = [...levels, mean ?? []].flat().reduce((top, value) => Math.max(top, value ?? top), floor + 10);
  plot(element, style, traces, {
    xaxis: axis(profile.xTitle, { showgrid: false, range: [0.3, count + 0.7], ...marks }),
    yaxis: axis(profile.yTitle, floor !== null && { range: [floor, 5 * Math.ceil((highest + 0.5) / 5)] }),
    hovermode: "x",
  });
}

// `curves` are [name, levels] from −180° to 180°, the total first and any overlay fourth.
// `band` is the total's low and high edge. `form` is "rectangular", or the way that a polar plot turns.
function drawCut(element, style, scale, curves, band, form) {
  const steps = curves[0][1].length - 1, angles = sequence(steps + 1, -180, 360 / steps);
  const polar = form !== "rectangular";
  const trace = (along, levels) => {
    const drawn = levels.map((level) => (level === null ? null : clipped(level, scale)));
    return polar ? { type: "scatterpolar", theta: along, r: drawn } : { x: along, y: drawn };
  };
  const lines = [
    { color: style.ink, width: 2 },
    { color: style.colours[0], width: 1.5, dash: "5px,3px" },
    { color: style.colours[1], width: 1.5 },
    { color: style.colours[3], width: 2.5, dash: "2px,2px" },
  ];
  const traces = curves.map(([name, levels], i) => ({
    ...trace(angles, levels), name, mode: "lines", line: lines[i],
    customdata: levels.map((level, k) => [angles[k], level]),
    hovertemplate: "%{customdata[0]:.1f}°: %{customdata[1]:.2f} dBi",
  }));
  if (band) traces.unshift({ ...trace(...outline(angles, band)), name: "95% band", legendrank: 2000, ...shading(style.ink) });

  const levels = { range: [scale.floor, scale.top], tick0: scale.top, dtick: scale.top - scale.floor > 20 ? 10 : 5 };
  const marks = sequence(12, 0, 30), [side, below] = style.small ? [26, 18] : [38, curves.length > 3 ? 88 : 70];
  const round = {
    polar: {
      angularaxis: {
        rotation: 90, direction: form, gridcolor: GRID, linecolor: "#b9c2cc", ticks: "",
        tickvals: marks, ticktext: marks.map((angle) => (angle > 180 ? `−${360 - angle}°` : `${angle}°`)),
      },
      radialaxis: {
        ...levels, gridcolor: GRID, showline: false, ticks: "", angle: 75, tickangle: 75,
        tickfont: { size: style.small ? 7 : 10, color: FAINT },
      },
    },
    margin: { l: side, r: side, t: style.small ? 16 : 22, b: below, autoexpand: !style.small },
  };
  const flat = {
    xaxis: axis("", { range: [-180, 180], ticksuffix: "°" }),
    yaxis: axis("", levels),
    margin: { l: 32, r: 18, t: 10, b: below },
  };
  plot(element, style, traces, {
    ...(polar ? round : flat),
    legend: { orientation: "h", x: 0.5, xanchor: "center", y: 0, yref: "container", yanchor: "bottom", ...(!style.small && { entrywidth: 0.48, entrywidthmode: "fraction" }) },
  });
}

// `curves` are [name, degrees] from −180° to 180°: two components, then those of any overlay.
function drawPhase(element, style, curves) {
  const steps = curves[0][1].length - 1, x = sequence(steps + 1, -180, 360 / steps);
  const traces = curves.map(([name, phases], i) => ({
    x, name, mode: "lines", line: { color: style.colours[i % 2], width: 1.5, dash: i < 2 ? "solid" : "2px,2px" },
    // A line from +180° to −180° would cross phases that do not occur.
    y: phases.map((phase, k) => (Math.abs(phase - (phases[k - 1] ?? phase)) > 180 ? null : phase)),
    hovertemplate: "%{x:.1f}°: %{y:.1f}°",
  }));
  plot(element, style, traces, {
    xaxis: axis("", { range: [-180, 180], dtick: element.clientWidth < 400 ? 90 : 45, ticksuffix: "°" }),
    yaxis: axis("Phase", { range: [-185, 185], dtick: 90, ticksuffix: "°" }),
  });
}

function drawMap(element, style, scale, levels, peak) {
  const step = 180 / (levels.length - 1), narrow = element.clientWidth < 480;
  const colorscale = COLOUR_MAP.map((rgb, i) => [i / (COLOUR_MAP.length - 1), `rgb(${rgb})`]);
  const map = {
    type: "heatmap", name: "Level", z: levels, x0: 0, dx: step, y0: 0, dy: step, zsmooth: "best", showlegend: false,
    zmin: scale.floor, zmax: scale.top, colorscale,
    colorbar: { thickness: 12, outlinewidth: 0, xpad: 4, ypad: 0, title: { text: "dBi" } },
    hovertemplate: "θ %{y}°, φ %{x}°: %{z:.2f} dBi<extra></extra>",
  };
  const cross = {
    x: [(peak[1] + 360) % 360], y: [peak[0]], mode: "markers", hoverinfo: "skip", cliponaxis: false,
    marker: { symbol: "cross", size: 10, color: "#fff", line: { color: style.ink, width: 1 } },
  };
  plot(element, style, [map, cross], {
    xaxis: axis("φ", { range: [0, 360], dtick: narrow ? 90 : 45, ticksuffix: "°", showgrid: false }),
    yaxis: axis("θ", { range: [180, 0], dtick: narrow ? 45 : 30, ticksuffix: "°", showgrid: false }),
    margin: { l: style.small ? 42 : 56, r: 70, t: 10, b: style.small ? 32 : 42 },
  });
}
