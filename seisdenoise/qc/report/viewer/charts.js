// The small charts beside the picture. The spectra are of what is in view, under its gain.

const RANGE_DB = 60, SPECTRUM_TRACES = 64, MOST_FFT = 2048;
const LINE_COLOURS = ["#444444", "#0072b2", "#d55e00"];

// In place, on a power of two.
function fft(re, im) {
  const size = re.length;
  for (let i = 1, j = 0; i < size; i++) {
    let bit = size >> 1;
    for (; j & bit; bit >>= 1) j ^= bit;
    j ^= bit;
    if (i < j) [re[i], re[j], im[i], im[j]] = [re[j], re[i], im[j], im[i]];
  }
  for (let half = 1; half < size; half *= 2) {
    for (let k = 0; k < half; k++) {
      const cos = Math.cos((Math.PI * k) / half), sin = -Math.sin((Math.PI * k) / half);
      for (let a = k; a < size; a += 2 * half) {
        const b = a + half, turnedRe = re[b] * cos - im[b] * sin, turnedIm = re[b] * sin + im[b] * cos;
        re[b] = re[a] - turnedRe;
        im[b] = im[a] - turnedIm;
        re[a] += turnedRe;
        im[a] += turnedIm;
      }
    }
  }
}

const taper = (index, count) => Math.sin((Math.PI * (index + 0.5)) / count) ** 0.5;
const decibels = (power, reference) => Math.max(10 * Math.log10(power / (reference || 1) + 1e-30), -RANGE_DB);
const largest = (values) => values.reduce((a, b) => Math.max(a, b), 0);

// The power of the middle traces in view, as (wavenumber, frequency), and its sum over wavenumber.
function fkPower(values, samples, view) {
  const traces = Math.min(Math.ceil(view.right) - Math.floor(view.left), SPECTRUM_TRACES);
  const count = Math.min(Math.ceil(view.bottom) - Math.floor(view.top), MOST_FFT);
  const firstTrace = Math.floor((Math.floor(view.left) + Math.ceil(view.right) - traces) / 2);
  const firstSample = Math.floor((Math.floor(view.top) + Math.ceil(view.bottom) - count) / 2);
  const size = Math.max(2 ** Math.ceil(Math.log2(count)), 8), bins = size / 2;
  const spectra = Array.from({ length: SPECTRUM_TRACES }, (_, trace) => {
    const re = new Float64Array(size), im = new Float64Array(size), start = (firstTrace + trace) * samples + firstSample;
    for (let k = 0; k < count && trace < traces; k++) re[k] = values[start + k] * taper(k, count) * taper(trace, traces);
    fft(re, im);
    return [re, im];
  });
  const plane = new Float64Array(SPECTRUM_TRACES * bins), spectrum = new Float64Array(bins);
  for (let bin = 0; bin < bins; bin++) {
    // Conjugated, so that events which dip down to the right have positive wavenumbers.
    const re = spectra.map(([real]) => real[bin]), im = spectra.map(([, imaginary]) => -imaginary[bin]);
    fft(re, im);
    re.forEach((real, k) => {
      spectrum[bin] += plane[((k + SPECTRUM_TRACES / 2) % SPECTRUM_TRACES) * bins + bin] = real ** 2 + im[k] ** 2;
    });
  }
  return { plane, spectrum, bins };
}

function chart(id, title) {
  const { context, width, height } = surface(document.getElementById(id));
  write(context, title, (width + 40) / 2, 9);
  return { context, box: { x: 50, y: 20, width: width - 58, height: height - 56 } };
}

function drawLine(context, box, heights, colour) {
  context.strokeStyle = colour;
  context.beginPath();
  heights.forEach((height, k) => context.lineTo(box.x + (box.width * (k + 0.5)) / heights.length, box.y + box.height * (1 - height)));
  context.stroke();
}

// `trio` is an input, an output and their difference.
function drawSpectra(section, trio, shown, gainName, view) {
  const powerOf = (layer) => fkPower(gained(section, layer, gainName), section.down.count, view);
  const powers = trio.map(powerOf), { bins } = powers[0];
  const hz = { label: "frequency (Hz)", first: 0, step: 0.5 / section.intervalS / bins };
  let { context, box } = chart("spectra", "");
  trio.forEach((layer, k) => {
    const reference = largest(powers[0].spectrum);
    drawLine(context, box, powers[k].spectrum.map((power) => Math.min(1 + decibels(power, reference) / RANGE_DB, 1)), LINE_COLOURS[k]);
    write(context, ["input", "output", "removed"][k], box.x + (box.width * (k + 0.5)) / 3, 9, "center", LINE_COLOURS[k]);
  });
  drawAxes(context, box, { left: 0, right: bins, top: 0.5, bottom: RANGE_DB + 0.5 }, hz, { label: "dB", first: 0, step: -1 });

  const layer = isMap(shown) ? trio[2] : shown, reference = largest(powers[0].plane);
  const levels = (powers[trio.indexOf(layer)] || powerOf(layer)).plane.map((power) => decibels(power, reference));
  const whole = { left: 0, right: SPECTRUM_TRACES, top: 0, bottom: bins };
  ({ context, box } = chart("fk", `f-k of ${layer.name}`));
  drawDensity(context, box, whole, levels, bins, "heat", 2 / RANGE_DB, 1);
  drawAxes(context, box, whole, { label: "cycles per trace", first: -0.5, step: 1 / SPECTRUM_TRACES }, hz);
}

function drawRemoved(section, trio, gainName, view) {
  const [before, , removed] = trio.map((layer) => gained(section, layer, gainName)), samples = section.down.count;
  const whole = { left: Math.floor(view.left), right: Math.ceil(view.right), top: 0.5, bottom: 100.5 }, parts = [];
  for (let trace = whole.left; trace < whole.right; trace++) {
    let lost = 0, had = 0;
    for (let k = trace * samples + Math.floor(view.top); k < trace * samples + view.bottom; k++) {
      lost += removed[k] ** 2;
      had += before[k] ** 2;
    }
    parts.push(had ? Math.min(lost / had, 1) : 0);
  }
  const { context, box } = chart("removed", "Energy removed per trace");
  drawLine(context, box, parts, ACCENT);
  drawAxes(context, box, whole, section.across, { label: "%", first: 100, step: -1 });
}

// A time slice with the sections' lines on it. Returns its box.
function drawMap(slice, current) {
  const { context, box } = chart("map", "Click a line to show it");
  const whole = { left: 0, right: slice.across.count, top: 0, bottom: slice.down.count };
  drawDensity(context, box, whole, gained(slice, slice.layers[0], "none"), slice.down.count, "grey", 0.5);
  drawAxes(context, box, whole, slice.across, slice.down);
  for (const section of [...sections, current].filter(({ onMap }) => onMap)) {
    const [top, left, bottom, right] = section.onMap;
    Object.assign(context, section === current ? { strokeStyle: ACCENT, lineWidth: 3 } : { strokeStyle: "#0072b2", lineWidth: 1 });
    context.beginPath();
    context.moveTo(box.x + left * box.width, box.y + top * box.height);
    context.lineTo(box.x + right * box.width, box.y + bottom * box.height);
    context.stroke();
  }
  return box;
}
