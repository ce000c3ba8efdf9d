// A grid of plots of SSIM over time, as SVG: a row for each bandwidth and a column for each latency.

const [WIDTH, HEIGHT, LEFT, TOP, GAP] = [250, 130, 56, 84, 54];
const COLOURS = ["#c8761a", "#2f74b5", "#3f9163", "#8a5bb0"];

const escape = (text) => text.replace(/[<&]/g, (character) => `&#${character.charCodeAt(0)};`);
const label = (x, y, text, style = "") => `<text x="${x}" y="${y}" ${style}>${escape(String(text))}</text>`;

/** Each result is `{link, blank, series: [{name, points: [[seconds, ssim]]}]}`, where `blank` is an empty picture's SSIM. */
export function plot(title, results) {
  const [rates, latencies] = ["megabits", "latencyMs"].map((key) => [...new Set(results.map(({ link }) => link[key]))]);
  const times = results.flatMap(({ series }) => series.flatMap(({ points }) => points.map(([seconds]) => seconds)));
  const [first, last] = [Math.floor(Math.log10(Math.min(...times))), Math.log10(1.5 * Math.max(...times))];
  const scores = results.flatMap(({ blank, series }) => [
    blank,
    ...series.flatMap(({ points }) => points.map((point) => point[1])),
  ]);
  const floor = Math.min(Math.floor(10 * Math.min(...scores)) / 10, 0.9);
  const x = (seconds) => ((WIDTH * (Math.log10(seconds) - first)) / (last - first)).toFixed(1);
  const y = (score) => ((HEIGHT * (1 - score)) / (1 - floor)).toFixed(1);

  const panels = results.map(({ link, blank, series }) => {
    const parts = [label(0, -9, `${link.megabits} Mbit/s, ${link.latencyMs} ms`, 'font-weight="600"')];
    for (let power = first; power <= last; power++) {
      parts.push(`<path d="M${x(10 ** power)} 0v${HEIGHT}" stroke="#e3e3e3"/>`);
      parts.push(label(x(10 ** power), HEIGHT + 15, `${Number(`1e${power}`)} s`, 'text-anchor="middle" fill="#666"'));
    }
    for (const score of [floor, (floor + 1) / 2, 1]) {
      parts.push(`<path d="M0 ${y(score)}h${WIDTH}" stroke="#e3e3e3"/>`);
      parts.push(label(-6, Number(y(score)) + 4, score.toFixed(2), 'text-anchor="end" fill="#666"'));
    }
    for (const [number, { points }] of series.entries()) {
      const steps = points.map(([seconds, score]) => `H${x(seconds)}V${y(score)}`).join("");
      parts.push(
        `<path d="M0 ${y(blank)}${steps}H${WIDTH}" fill="none" stroke="${COLOURS[number]}" stroke-width="1.8"/>`,
      );
    }
    const place = [
      LEFT + latencies.indexOf(link.latencyMs) * (WIDTH + GAP),
      TOP + rates.indexOf(link.megabits) * (HEIGHT + GAP),
    ];
    return `<g transform="translate(${place})">${parts.join("")}</g>`;
  });
  const legend = results[0].series.map(
    ({ name }, number) => `<tspan fill="${COLOURS[number]}" dx="${number && 22}">━ ${escape(name)}</tspan>`,
  );
  const size = [LEFT + Math.max(latencies.length, 2) * (WIDTH + GAP) - 30, TOP + rates.length * (HEIGHT + GAP) - 20];
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${size[0]}" height="${size[1]}" font-family="sans-serif" font-size="12">
<rect width="100%" height="100%" fill="#fff"/>
${label(LEFT, 26, `${title}: SSIM against the final picture`, 'font-size="15" font-weight="600"')}
<text x="${LEFT}" y="48">${legend.join("")}</text>
${panels.join("\n")}
</svg>
`;
}
