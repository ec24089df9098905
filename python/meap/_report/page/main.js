// Unpacks the data, and keeps everything on the page at the chosen frequency.

const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const byId = (id) => document.getElementById(id);

function unpack(id) {
  const text = atob(byId(id).textContent), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate")));
}

const [common, library] = await Promise.all([unpack("packed-common").json(), unpack("packed-plotly").text()]);
document.head.append(Object.assign(document.createElement("script"), { textContent: library }));

const style = { colours: common.colours, ink: common.ink, small: false };
let chosen = common.opening;

// Charts are drawn one at a time, those in sight first, so that the controls stay quick. Until its
// turn a chart is dimmed, because it shows another frequency than its heading.
const waiting = new Map();

function later(element, draw) {
  if (!waiting.size) setTimeout(drawInTurn);
  waiting.set(element, draw);
  element.ariaBusy = true;
}

function drawNext() {
  const inSight = (element) => {
    const { top, bottom } = element.getBoundingClientRect();
    return bottom > 0 && top < innerHeight;
  };
  const elements = [...waiting.keys()], element = elements.find(inSight) ?? elements[0];
  const draw = waiting.get(element);
  waiting.delete(element);
  draw(element);
  element.ariaBusy = null;
}

function drawInTurn() {
  if (waiting.size > 1) setTimeout(drawInTurn);
  if (waiting.size) drawNext();
}

const nearestTo = (frequency, indices = [...common.frequencies.keys()]) => {
  const distance = (index) => Math.abs(common.frequencies[index] - frequency);
  return indices.reduce((a, b) => (distance(b) < distance(a) ? b : a));
};

// The sections of one port, or those that set the ports side by side, which have no records.
class Sheet {
  static async load(article) {
    const prefix = article.dataset.sheet;
    const data = await unpack(`${prefix}packed-description`).json();
    return new Sheet(article, data, new Int16Array(await unpack(`${prefix}packed-records`).arrayBuffer()));
  }

  constructor(article, data, records) {
    const find = (id) => byId(article.dataset.sheet + id);
    Object.assign(this, { article, data, records, find });
    this.views = data.pattern && new PatternViews(data.pattern, style, find, later);
    find("pattern")?.addEventListener("change", () => this.showPattern(this.chosenRecord()));
    find("nearest")?.addEventListener("click", () => choose(this.nearestStored()));
  }

  show() {
    const { article, data } = this;
    for (const element of all(".caution", article)) element.textContent = data.cautions[chosen];
    all(".changing tbody tr", article).forEach((row, i) => {
      all("td", row).forEach((cell, k) => (cell.textContent = data.cells[i][chosen][k]));
    });
    const record = data.stored && this.chosenRecord();
    this.showPattern(record);
    if (record) this.showProfiles(record);
    this.showTrends();
  }

  nearestStored() {
    return nearestTo(common.frequencies[chosen], this.data.stored);
  }

  // A frequency whose record was left out gets no plots, rather than those of a neighbour.
  chosenRecord() {
    const { data, records, find } = this;
    const place = data.stored.indexOf(chosen), length = records.length / data.stored.length;
    find("not-stored").hidden = place >= 0;
    for (const section of all(".stored", this.article)) section.hidden = place < 0;
    find("nearest").textContent = `Go to ${common.names[this.nearestStored()]}`;
    return place < 0 ? null : records.subarray(place * length, (place + 1) * length);
  }

  showPattern(record) {
    if (record) this.views?.show(chosen, record);
  }

  showProfiles(record) {
    let start = this.views?.recordLength ?? 0;
    for (const [key, profile] of Object.entries(this.data.profiles)) {
      const levels = profile.names.map(() =>
        Array.from(record.subarray(start, (start += profile.count)), (value) =>
          value === common.missing ? null : value / common.stepsPerDb));
      later(this.find(`profile-${key}`), (element) => drawProfile(element, style, profile, levels));
    }
  }

  showTrends() {
    for (const [key, trend] of Object.entries(this.data.trends)) {
      later(this.find(`trend-${key}`), (element) => {
        drawTrend(element, style, trend, common.frequencies, common.unit, common.frequencies[chosen]);
        element.removeAllListeners?.("plotly_click");
        element.on?.("plotly_click", (event) => choose(nearestTo(event.points[0].x)));
      });
    }
  }
}

const sheets = await Promise.all(all("[data-sheet]").map(Sheet.load));

function choose(index) {
  chosen = index;
  for (const element of all(".frequency")) element.textContent = common.names[chosen];
  for (const sheet of sheets) sheet.show();
  if (!byId("slider")) return;
  byId("slider").value = chosen;
  byId("slider").ariaValueText = common.names[chosen];
  byId("typed").value = Number(common.frequencies[chosen].toPrecision(9));
  byId("previous").disabled = chosen === 0;
  byId("next").disabled = chosen === common.names.length - 1;
}

const stills = JSON.parse(byId("stills")?.textContent ?? "[]");

function drawAll() {
  stills.forEach((still, i) => later(byId(`still-${i}`), (element) => drawStill(element, style, still)));
  choose(chosen);
}

// A number in the band's unit, or with a unit of its own.
function typedFrequency(text) {
  const powers = { g: 1e9, m: 1e6, k: 1e3, h: 1 };
  const [, number, prefix] = /^\s*([\d.]+(?:e[-+]?\d+)?)\s*(?:([gmkh])h?z?)?\s*$/.exec(text.toLowerCase().replace(",", ".")) ?? [];
  return prefix ? (number * powers[prefix]) / powers[common.unit[0].toLowerCase()] : Number(number);
}

function listen() {
  const on = (id, type, act) => byId(id)?.addEventListener(type, act);
  on("slider", "input", (event) => choose(Number(event.target.value)));
  on("previous", "click", () => choose(chosen - 1));
  on("next", "click", () => choose(chosen + 1));
  on("worst", "click", () => choose(common.worst));
  on("typed", "change", (event) => {
    const frequency = typedFrequency(event.target.value);
    choose(Number.isFinite(frequency) ? nearestTo(frequency) : chosen);
  });

  let width = document.body.clientWidth;
  const layOut = (paper) => {
    document.body.classList.toggle("paper", (style.small = paper));
    width = document.body.clientWidth;
    drawAll();
    while (paper && waiting.size) drawNext();
  };
  addEventListener("beforeprint", () => layOut(true));
  addEventListener("afterprint", () => layOut(false));
  addEventListener("resize", () => width !== document.body.clientWidth && layOut(style.small));
}

if (byId("unit")) byId("unit").textContent = common.unit;
document.body.classList.add("ready");
drawAll();
listen();
