// The pattern in three dimensions. It is drawn pixel by pixel on a plain canvas, because WebGL is
// missing on many remote desktops and does not print reliably.

// The Turbo colour map without its darkest reds, as in meap.plots.
const COLOUR_MAP = [
  [48, 18, 59], [64, 64, 162], [70, 107, 227], [66, 148, 255], [40, 188, 235], [24, 221, 194],
  [50, 242, 152], [109, 254, 98], [164, 252, 60], [205, 236, 52], [238, 207, 58], [253, 172, 52],
  [251, 126, 33], [235, 80, 14], [208, 47, 5],
];
const SHADES = Array.from({ length: 256 }, (_, i) => {
  const place = (i / 256) * (COLOUR_MAP.length - 1), stop = Math.floor(place);
  return COLOUR_MAP[stop].map((low, k) => low + (COLOUR_MAP[stop + 1][k] - low) * (place - stop));
});
const AXIS_LENGTH = 1.18;

class Solid {
  // `point` hears of the grid's row and column under the pointer, or of null.
  constructor(canvas, ink, point) {
    Object.assign(this, { canvas, ink, azimuth: 0.6, elevation: 0.35, radii: null, frame: 0 });
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.grip = event;
    });
    canvas.addEventListener("lostpointercapture", () => (this.grip = null));
    canvas.addEventListener("pointerleave", () => point(null));
    canvas.addEventListener("pointermove", (event) => {
      if (!this.grip) return point(this.nodeAt(event.offsetX, event.offsetY));
      this.turn((event.clientX - this.grip.clientX) / 120, (event.clientY - this.grip.clientY) / 120);
      this.grip = event;
    });
    canvas.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
      if (!step) return;
      event.preventDefault();
      this.turn(step[0] / 8, step[1] / 8);
    });
  }

  turn(right, down) {
    this.azimuth -= right;
    this.elevation = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, this.elevation + down));
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  // Radii from 0 to 1 on the grid of sampleSphere. The first view is from beside the peak.
  show(radii, [peakTheta, peakPhi]) {
    if (!this.radii && Math.sin(peakTheta) > 0.3) {
      // Some way from every axis, so that none hides behind another.
      this.azimuth += (Math.PI / 2) * Math.round((peakPhi - this.azimuth) / (Math.PI / 2) - 1);
    }
    const rows = radii.length, columns = radii[0].length, step = Math.PI / (rows - 1);
    this.columns = columns;
    this.radii = radii.flat();
    this.points = this.radii.map((radius, node) =>
      unitVectors(Math.floor(node / columns) * step, (node % columns) * step)[2].map((v) => v * radius));
    const at = (row, column) => this.points[row * columns + ((column + columns - 1) % (columns - 1))];
    const between = (from, to) => to.map((v, k) => v - from[k]);
    this.normals = this.points.map((_, node) => {
      const row = Math.max(1, Math.min(rows - 2, Math.floor(node / columns))), column = node % columns;
      const a = between(at(row - 1, column), at(row + 1, column));
      const b = between(at(row, column - 1), at(row, column + 1));
      const normal = [0, 1, 2].map((k) => a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]);
      const length = Math.hypot(...normal) || 1;
      return normal.map((v) => v / length);
    });
    this.draw();
  }

  nodeAt(x, y) {
    const node = this.nodes?.[Math.floor(y * this.zoom) * this.canvas.width + Math.floor(x * this.zoom)];
    return node >= 0 ? [Math.floor(node / this.columns), node % this.columns] : null;
  }

  draw() {
    const { canvas, columns } = this;
    if (!this.radii || !canvas.clientWidth) return;
    // Twice the pixels smooths the outline.
    this.zoom = 2;
    const width = (canvas.width = this.zoom * canvas.clientWidth);
    const height = (canvas.height = this.zoom * canvas.clientHeight);
    const [down, right, forward] = unitVectors(Math.PI / 2 - this.elevation, this.azimuth);
    const scale = Math.min(width, height) / (2 * AXIS_LENGTH + 0.16);
    const project = (p) => [width / 2 + scale * dot(p, right), height / 2 + scale * dot(p, down), dot(p, forward)];
    const lamp = forward.map((v, k) => 0.85 * v - 0.35 * right[k] - 0.4 * down[k]);

    const context = canvas.getContext("2d");
    this.image = context.createImageData(width, height);
    this.depths = new Float32Array(width * height).fill(-Infinity);
    this.nodes = new Int32Array(width * height).fill(-1);
    this.screen = this.points.map(project);
    this.light = this.normals.map((normal) => 0.62 + 0.5 * Math.abs(dot(normal, lamp)));
    for (let node = 0; node < this.points.length - columns; node++) {
      if ((node + 1) % columns === 0) continue;
      this.fillTriangle(node, node + 1, node + columns);
      this.fillTriangle(node + 1, node + columns + 1, node + columns);
    }
    context.putImageData(this.image, 0, 0);
    this.drawGraticule(context);
    this.drawAxes(context, project);
  }

  fillTriangle(a, b, c) {
    const { screen, radii, light, depths, nodes } = this, { data, width } = this.image;
    const p = screen[a], q = screen[b], r = screen[c];
    const area = (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0]);
    if (!area) return;
    const left = Math.ceil(Math.min(p[0], q[0], r[0])), right = Math.max(p[0], q[0], r[0]);
    const top = Math.ceil(Math.min(p[1], q[1], r[1])), bottom = Math.max(p[1], q[1], r[1]);
    for (let y = top; y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        const v = ((x - p[0]) * (r[1] - p[1]) - (y - p[1]) * (r[0] - p[0])) / area;
        const w = ((q[0] - p[0]) * (y - p[1]) - (q[1] - p[1]) * (x - p[0])) / area;
        const u = 1 - v - w, pixel = y * width + x;
        if (Math.min(u, v, w) < -1e-9) continue;
        const depth = u * p[2] + v * q[2] + w * r[2];
        if (depth <= depths[pixel]) continue;
        depths[pixel] = depth;
        nodes[pixel] = u >= v && u >= w ? a : v >= w ? b : c;
        const shade = SHADES[Math.round(255 * (u * radii[a] + v * radii[b] + w * radii[c]))];
        const brightness = u * light[a] + v * light[b] + w * light[c];
        for (let k = 0; k < 3; k++) data[4 * pixel + k] = shade[k] * brightness;
        data[4 * pixel + 3] = 255;
      }
    }
  }

  // Lines of θ and φ every 30°, which show the shape where the colour is even.
  drawGraticule(context) {
    const { screen, columns, depths } = this, every = (columns - 1) / 12;
    const visible = ([x, y, depth]) => depth + 0.02 > depths[Math.round(y) * this.image.width + Math.round(x)];
    const join = (from, to) => {
      if (!to || !visible(from) || !visible(to)) return;
      context.moveTo(from[0], from[1]);
      context.lineTo(to[0], to[1]);
    };
    Object.assign(context, { strokeStyle: "#0003", lineWidth: 0.6 * this.zoom });
    context.beginPath();
    screen.forEach((point, node) => {
      const column = node % columns;
      if (column % every === 0) join(point, screen[node + columns]);
      if (Math.floor(node / columns) % every === 0 && column > 0) join(point, screen[node - 1]);
    });
    context.stroke();
  }

  // Each axis from the origin, where the surface does not hide it.
  drawAxes(context, project) {
    const dots = 500;
    Object.assign(context, {
      fillStyle: this.ink, strokeStyle: "#fff", lineWidth: 2 * this.zoom, lineJoin: "round",
      font: `italic ${14 * this.zoom}px ${getComputedStyle(this.canvas).fontFamily}`, textAlign: "center", textBaseline: "middle",
    });
    [..."xyz"].forEach((name, axis) => {
      const along = (length) => project([0, 1, 2].map((k) => (k === axis ? length : 0)));
      for (let i = 0; i <= dots; i++) {
        const [x, y, depth] = along((AXIS_LENGTH * i) / dots);
        const shown = depth > this.depths[Math.round(y) * this.image.width + Math.round(x)];
        if (shown) context.fillRect(x - this.zoom / 2, y - this.zoom / 2, this.zoom, this.zoom);
      }
      const [x, y, depth] = along(AXIS_LENGTH + 0.05);
      if (depth < this.depths[Math.round(y) * this.image.width + Math.round(x)]) return;
      context.strokeText(name, x, y);
      context.fillText(name, x, y);
    });
  }
}
