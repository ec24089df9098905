// The far field of stored coefficients. It follows the core's conventions, and the tests hold it
// to Pattern.field. A vector field is [θ re, θ im, φ re, φ im].

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const anglesOf = ([x, y, z]) => [Math.atan2(Math.hypot(x, y), z), Math.atan2(y, x)];
const toDegrees = (angle) => (angle * 180) / Math.PI;

// θ̂, φ̂ and r̂.
function unitVectors(theta, phi) {
  const ct = Math.cos(theta), st = Math.sin(theta), cp = Math.cos(phi), sp = Math.sin(phi);
  return [[ct * cp, ct * sp, -st], [-sp, cp, 0], [st * cp, st * sp, ct]];
}

// Scaled so that the field's square is directivity.
class Field {
  constructor(degree, integers) {
    this.degree = degree;
    this.block = 2 * degree * (degree + 2);
    this.weights = new Float64Array(2 * this.block);
    this.recurrence = new Float64Array(this.block / 2);
    const norm = Math.sqrt((4 * Math.PI) / integers.reduce((sum, v) => sum + v * v, 0));
    for (let l = 1; l <= degree; l++) {
      const size = norm / Math.sqrt(l * (l + 1));
      const [re, im] = [[0, size], [-size, 0], [0, -size], [size, 0]][l % 4]; // j^(l+1)
      for (let m = -l; m <= l; m++) {
        const index = l * (l + 1) + m - 1;
        this.recurrence[index] = Math.sqrt((4 * l * l - 1) / (l * l - m * m));
        for (const i of [2 * index, 2 * index + this.block]) {
          this.weights[i] = integers[i] * re - integers[i + 1] * im;
          this.weights[i + 1] = integers[i] * im + integers[i + 1] * re;
        }
      }
    }
  }

  // The Fourier series in φ of the field at one θ: a vector for each m from −degree up.
  ring(theta) {
    const { degree, block, weights: w, recurrence } = this;
    const cos = Math.cos(theta), sin = Math.sin(theta);
    const series = new Float64Array(4 * (2 * degree + 1));
    // pi is m·P/sin θ and tau is dP/dθ.
    const add = (l, m, pi, tau) => {
      const e = 2 * (l * (l + 1) + m - 1), h = e + block, at = 4 * (m + degree);
      series[at] -= w[e + 1] * tau + w[h] * pi;
      series[at + 1] += w[e] * tau - w[h + 1] * pi;
      series[at + 2] += w[h + 1] * tau - w[e] * pi;
      series[at + 3] -= w[h] * tau + w[e + 1] * pi;
    };
    // The recursion is on P/sin θ, which is finite at the poles.
    let first = -Math.sqrt(3 / (8 * Math.PI));
    for (let m = 1; m <= degree && Math.abs(first) > 1e-250; m++) {
      const sign = m % 2 ? -1 : 1;
      let value = first, lower = 0;
      for (let l = m; l <= degree; l++) {
        const tau = l * cos * value - (2 * l + 1) * lower;
        add(l, m, m * value, tau);
        add(l, -m, -sign * m * value, sign * tau);
        if (m === 1) add(l, 0, 0, Math.sqrt(l * (l + 1)) * sin * value);
        if (l === degree) break;
        const factor = recurrence[(l + 1) * (l + 2) + m - 1];
        const next = factor * (cos * value - lower);
        lower = value / factor;
        value = next;
      }
      first *= -Math.sqrt((2 * m + 3) / (2 * m + 2)) * sin;
    }
    return series;
  }

  // Horner's rule, and then the phase of the lowest m.
  static along(series, phi) {
    const cos = Math.cos(phi), sin = Math.sin(phi);
    let a = 0, b = 0, c = 0, d = 0;
    for (let at = series.length - 4; at >= 0; at -= 4) {
      const nextA = a * cos - b * sin + series[at], nextC = c * cos - d * sin + series[at + 2];
      b = a * sin + b * cos + series[at + 1];
      d = c * sin + d * cos + series[at + 3];
      a = nextA;
      c = nextC;
    }
    const lowest = (-phi * (series.length / 4 - 1)) / 2, re = Math.cos(lowest), im = Math.sin(lowest);
    return [a * re - b * im, a * im + b * re, c * re - d * im, c * im + d * re];
  }
}

// The pair on axes turned by an angle.
function turned([a, b, c, d], cos, sin) {
  return [a * cos - c * sin, b * cos - d * sin, a * sin + c * cos, b * sin + d * cos];
}

// The Ludwig 3 pair about the beam's peak.
function aboutBeam(vector, theta, phi, axes) {
  const [alongTheta, alongPhi, radial] = unitVectors(theta, phi).map((v) => axes.map((a) => dot(a, v)));
  const [beamTheta, around] = anglesOf(radial), beamPhi = beamTheta > Math.PI - 1e-4 ? 0 : around;
  const [t, p] = unitVectors(beamTheta, beamPhi);
  const x = t.map((v, i) => v * Math.cos(beamPhi) - p[i] * Math.sin(beamPhi));
  return turned(vector, dot(x, alongTheta), -dot(x, alongPhi));
}

const powerOf = (parts) => parts.reduce((sum, v) => sum + v * v, 0);

// One polarisation as [re, im], named as in meap.figures.component. The total is the whole vector.
function componentOf(name, vector, theta, phi, beam) {
  if (name === "total") return vector;
  if (name === "co" || name === "cross") {
    vector = aboutBeam(vector, theta, phi, beam.axes);
    if (beam.hand) name = (name === "co") === beam.hand > 0 ? "right" : "left";
  } else if (name !== "theta" && name !== "phi") {
    vector = turned(vector, Math.cos(phi), Math.sin(phi));
  }
  const [a, b, c, d] = vector;
  switch (name) {
    case "right": return [(a - d) * Math.SQRT1_2, (b + c) * Math.SQRT1_2];
    case "left": return [(a + d) * Math.SQRT1_2, (b - c) * Math.SQRT1_2];
    case "theta": case "co": case "ludwig3-x": return [a, b];
    default: return [c, d];
  }
}

// Each named component along a cut from −180° to 180°. `direction` gives θ and φ for such an angle.
function sampleCut(field, beam, direction, steps, components) {
  const values = components.map(() => []);
  let ring = null, ringTheta = NaN;
  for (let i = 0; i <= steps; i++) {
    const [theta, phi] = direction((2 * i / steps - 1) * Math.PI);
    if (theta !== ringTheta) [ring, ringTheta] = [field.ring(theta), theta];
    const vector = Field.along(ring, phi);
    components.forEach((name, k) => values[k].push(componentOf(name, vector, theta, phi, beam)));
  }
  return values;
}

// One component's power in rows of θ, with both poles and both ends of φ.
function sampleSphere(field, beam, steps, component) {
  return Array.from({ length: steps + 1 }, (_, row) => {
    const theta = (row * Math.PI) / steps, ring = field.ring(theta);
    return Array.from({ length: 2 * steps + 1 }, (_, column) => {
      const phi = (column * Math.PI) / steps;
      return powerOf(componentOf(component, Field.along(ring, phi), theta, phi, beam));
    });
  });
}
