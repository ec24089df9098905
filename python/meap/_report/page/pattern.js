// The views of the pattern at one frequency, as the menus above them ask.

const integersOf = (degree) => 4 * degree * (degree + 2);

// A cut at one φ or one θ, in degrees. As in meap.plots, θ keeps its sign along the first kind.
function fixedCut(held, degrees) {
  const fixed = (degrees * Math.PI) / 180, angle = `${held === "phi" ? "φ" : "θ"}\u00a0=\u00a0${degrees}°`;
  const plane = { theta90: "xy", phi0: "xz", phi90: "yz" }[held + degrees];
  const title = plane ? `${plane} plane, ${angle}` : `${held === "phi" ? "Cut" : "Conical cut"}, ${angle}`;
  return held === "phi"
    ? { title, meaning: `θ, from +z towards ${plane ? `+${plane[0]}` : angle}`, direction: (along) => [along, fixed] }
    : { title, meaning: "φ, from +x towards +y", direction: (along) => [fixed, along], turning: "counterclockwise" };
}

// The great circle from the peak towards one of the beam's axes.
function peakCut(name, { axes, hand }, towards) {
  const [theta, phi] = anglesOf(towards).map((angle) => Math.round(toDegrees(angle) + 360) % 360);
  return {
    title: hand ? `${name} (nominal)` : name,
    meaning: `the angle from the peak; 90° is towards θ\u00a0${theta}°, φ\u00a0${phi}°`,
    direction: (along) => anglesOf(axes[2].map((v, k) => v * Math.cos(along) + towards[k] * Math.sin(along))),
    throughPeak: true,
  };
}

class PatternViews {
  // `find(id)` gives an element of this pattern's sheet, and `later(element, draw)` queues its drawing.
  constructor(pattern, style, find, later) {
    Object.assign(this, { pattern, style, find, later, hint: [...find("readout").childNodes] });
    this.solid = new Solid(find("solid"), style.ink, (node) => this.readOut(node));
    this.recordLength = integersOf(pattern.degree) + integersOf(pattern.overlay?.degree ?? 0);
  }

  show(index, record) {
    const { pattern, find, later } = this, quantity = find("quantity"), own = integersOf(pattern.degree);
    const offset = pattern.offsets[quantity.value][index];
    const theirOffset = pattern.overlay?.offsets[quantity.value]?.[index] ?? null;
    find("no-gain").hidden = offset !== null;
    find("views").hidden = offset === null;
    find("no-overlay").hidden = theirOffset !== null || !("overlaid" in find("views").dataset);
    if (offset === null) return;
    const inDbi = (shift) => (power) => 10 * Math.log10(Math.max(power, 1e-30)) + shift;
    const overlay = theirOffset !== null && {
      field: new Field(pattern.overlay.degree, record.subarray(own, this.recordLength)),
      level: inDbi(theirOffset),
      peak: pattern.overlay.peak[index] + theirOffset,
    };
    const scale = (peak, rounding) => {
      const top = rounding * Math.ceil((peak + 0.25) / rounding);
      return { top, floor: top - find("range").value };
    };
    const peak = pattern.peak[index] + offset, beam = { axes: pattern.axes[index], hand: pattern.hand[index] };
    const view = {
      field: new Field(pattern.degree, record.subarray(0, own)),
      beam,
      overlay,
      margin: pattern.margin && (pattern.margin[index] ?? Infinity),
      quantity: quantity.selectedOptions[0].text,
      level: inDbi(offset),
      scale: scale(overlay ? Math.max(peak, overlay.peak) : peak, pattern.cutRoundingDb),
    };
    const cuts = {
      xy: fixedCut("theta", 90), xz: fixedCut("phi", 0), yz: fixedCut("phi", 90),
      e: peakCut("E-plane", beam, beam.axes[0]), h: peakCut("H-plane", beam, beam.axes[1]),
    };
    for (let i = 1; find(`angle-${i}`); i++) {
      const held = find(`held-${i}`).value, angle = find(`angle-${i}`), typed = Number(angle.value);
      angle.value = held === "phi" ? typed % 360 : Math.min(180, Math.max(0, typed));
      cuts[i] = fixedCut(held, Number(angle.value));
      later(find(`phase-${i}`), (element) => this.showPhase(element, view, cuts[i]));
    }
    for (const [key, cut] of Object.entries(cuts)) {
      later(find(`cut-${key}`), (element) => this.showCut(element, view, cut));
    }
    later(find("sphere"), () => this.showSphere(view, scale(peak, 1)));
  }

  showSphere({ field, beam, quantity, level }, span) {
    const component = this.find("component").value, peak = anglesOf(beam.axes[2]);
    this.levels = sampleSphere(field, beam, this.pattern.sphereSteps, component).map((row) => row.map(level));
    const radius = (value) => (clipped(value, span) - span.floor) / (span.top - span.floor);
    this.solid.show(this.levels.map((row) => row.map(radius)), peak);
    this.readOut(null);
    this.find("map-title").textContent = component === "total" ? quantity : `${quantity} · ${this.pattern.components[component]}`;
    drawMap(this.find("map"), this.style, span, this.levels, peak.map(toDegrees));
  }

  // Far from the peak, as a fixed cut may be, Ludwig 3 says little about an antenna.
  pairFor(beam, cut) {
    return (this.find("basis").value || (beam.hand || cut.throughPeak ? "co cross" : "theta phi")).split(" ");
  }

  label(element, title, caption) {
    document.getElementById(`${element.id}-title`).textContent = title;
    document.getElementById(`${element.id}-caption`).textContent = caption;
  }

  showCut(element, { field, beam, overlay, margin, quantity, level, scale }, cut) {
    const { pattern } = this, components = ["total", ...this.pairFor(beam, cut)];
    const sample = (of, names) => sampleCut(of, beam, cut.direction, pattern.cutSamples, names).map((v) => v.map(powerOf));
    const powers = sample(field, components);
    const curves = components.map((name, i) => [pattern.components[name], powers[i].map(level)]);
    if (overlay) curves.push(["Overlay", sample(overlay.field, ["total"])[0].map(overlay.level)]);
    const edge = (change) => powers[0].map((power) => level(Math.max(Math.sqrt(power) + change, 0) ** 2));
    const band = margin !== null && [edge(-margin), edge(margin)];
    const form = this.find("form").value === "polar" ? cut.turning ?? "clockwise" : "rectangular";
    this.label(element, cut.title, `${quantity} in dBi against ${cut.meaning}.`);
    drawCut(element, this.style, scale, curves, band, form);
  }

  showPhase(element, { field, beam, overlay, margin, level, scale }, cut) {
    const { pattern } = this, components = this.pairFor(beam, cut);
    const curves = (of, inDbi, least, lead) =>
      sampleCut(of, beam, cut.direction, pattern.cutSamples, components).map((values, i) => [
        lead + pattern.components[components[i]],
        values.map((v) => (powerOf(v) > least && inDbi(powerOf(v)) > scale.floor ? toDegrees(Math.atan2(v[1], v[0])) : null)),
      ]);
    const theirs = overlay ? curves(overlay.field, overlay.level, 0, "Overlay, ") : [];
    const fitted = overlay ? " The overlay’s common phase is fitted." : "";
    this.label(element, `Phase: ${cut.title}`, `Referred to the origin, against ${cut.meaning}. It is left out where the field is off the scale or within the error.${fitted}`);
    drawPhase(element, this.style, [...curves(field, level, (margin ?? 0) ** 2, ""), ...theirs]);
  }

  readOut(node) {
    const readout = this.find("readout");
    if (!node) return readout.replaceChildren(...this.hint);
    const [theta, phi] = node.map((index) => (index * 180) / this.pattern.sphereSteps);
    const level = this.levels[node[0]][node[1]].toFixed(2).replace("-", "−");
    readout.textContent = `θ ${theta}°, φ ${phi}°: ${level} dBi`;
  }
}
