import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { unique } from '../../shared/base/collections.ts';
import { SECURITY_MODES } from '../../shared/ws/modes.ts';

const COLOURS = ['#0b6b63', '#d9822b', '#5b6fc7', '#a8487a', '#8a9496'];
const SIZE = { width: 720, height: 340 };

/** One SVG file, with a key to its colours along the bottom. */
function draw(series, options) {
  const svg = Plot.plot({
    document: parseHTML('<html></html>').document,
    ...SIZE,
    marginTop: 50,
    marginBottom: 64,
    marginLeft: 60,
    color: { domain: series, range: COLOURS },
    ...options,
  });
  svg.setAttribute('style', 'font-size:12px;background:#fff;color:#222');
  svg.setAttribute('xmlns', 'http://www.w3.org/2000/svg');
  const key = series.map(
    (name, index) =>
      `<g transform="translate(${66 + index * 125},${SIZE.height - 14})"><circle r="5" fill="${COLOURS[index]}"/><text x="10" y="4" text-anchor="start">${name}</text></g>`,
  );
  return `${svg.outerHTML.replace(/<\/svg>$/, `${key.join('')}</svg>`)}\n`;
}

export function plots({ times, shares, crowds, sizes }) {
  const [models, entities] = [
    unique(times.map(({ model }) => model)),
    unique(shares.map(({ entity }) => entity)),
  ];
  const byModel = {
    fx: { domain: models, label: null },
    x: { domain: SECURITY_MODES, label: null },
  };
  const place = { fx: 'model', x: 'mode' };
  return {
    'response-time': draw(SECURITY_MODES, {
      ...byModel,
      y: { label: 'ms, median and quartiles', grid: true, nice: true, insetTop: 14 },
      marks: [
        Plot.barY(times, { ...place, y: 'median', fill: 'mode' }),
        Plot.ruleX(times, { ...place, y1: 'low', y2: 'high' }),
        Plot.text(times, { ...place, y: 'high', dy: -8, text: ({ median }) => median.toFixed(1) }),
      ],
    }),
    shares: draw(entities, {
      ...byModel,
      y: { label: '% of the response time' },
      marks: [Plot.barY(shares, { ...place, y: 'share', fill: 'entity' })],
    }),
    principals: draw(models, {
      x: { label: 'principals at once', labelOffset: 36 },
      y: { label: 'ms: p50 solid, p99 dashed', type: 'log', grid: true, tickFormat: '~s' },
      marks: ['p50', 'p99'].map((wanted) =>
        Plot.line(
          crowds.filter(({ measure }) => measure === wanted),
          {
            x: 'principals',
            y: 'time',
            stroke: 'model',
            strokeDasharray: wanted === 'p99' ? '4,4' : undefined,
            marker: 'dot',
          },
        ),
      ),
    }),
    'message-size': draw(SECURITY_MODES, {
      x: { label: 'certs in the chain', labelOffset: 36 },
      y: { label: 'bytes in the SOAP request', grid: true, zero: true },
      marks: [Plot.line(sizes, { x: 'certs', y: 'bytes', stroke: 'mode', marker: 'dot' })],
    }),
  };
}

export function markdownTable(targets) {
  const rows = targets.map(
    ({ name, measured, unit, bound, target, met, detail }) =>
      `| ${name} | ${measured}${unit} | ${bound} ${target}${unit} | ${met ? 'yes' : '**no**'} | ${detail} |`,
  );
  return [
    '| Figure | Measured | Target | Met | Medians (quartiles) |',
    '| --- | --- | --- | --- | --- |',
    ...rows,
  ].join('\n');
}
