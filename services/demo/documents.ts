import { crc32, deflateSync } from 'node:zlib';

const CHART = { width: 640, height: 400, margin: 40 };
/** Live cover on each of twelve transects, in per cent. */
const COVER = [41, 37, 28, 33, 45, 39, 22, 19, 31, 36, 42, 35];
const COLOURS = {
  paper: [247, 250, 252],
  grid: [216, 226, 234],
  healthy: [22, 130, 150],
  bleached: [232, 140, 96],
};

function colourAt(x: number, y: number): number[] {
  const { width, height, margin } = CHART;
  const [place, level] = [((x - margin) / (width - 2 * margin)) * COVER.length, height - margin - y];
  const cover = COVER[Math.floor(place)];
  if (cover === undefined || level < 0) return COLOURS.paper;
  if (level <= cover * 6.4 && Math.abs((place % 1) - 0.5) < 0.33)
    return cover < 25 ? COLOURS.bleached : COLOURS.healthy;
  return level % 64 === 0 ? COLOURS.grid : COLOURS.paper;
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function pngChunk(type: string, data: Buffer): Buffer {
  const content = Buffer.concat([Buffer.from(type), data]);
  return Buffer.concat([uint32(data.length), content, uint32(crc32(content))]);
}

/** A bar chart, as a PNG. */
export function coverChart(): Buffer {
  const { width, height } = CHART;
  // Each row starts with a zero, for no filter.
  const row = 1 + width * 3;
  const pixels = Buffer.alloc(row * height);
  for (let y = 0; y < height; y++)
    for (let x = 0; x < width; x++) pixels.set(colourAt(x, y), y * row + 1 + x * 3);
  return Buffer.concat([
    Buffer.from('89504e470d0a1a0a', 'hex'),
    pngChunk('IHDR', Buffer.concat([uint32(width), uint32(height), Buffer.from([8, 2, 0, 0, 0])])),
    pngChunk('IDAT', deflateSync(pixels)),
    pngChunk('IEND', Buffer.alloc(0)),
  ]);
}

/** A PDF of one page, from a heading and lines of ASCII. */
export function onePagePdf(heading: string, lines: readonly string[]): Buffer {
  const shown = (line: string): string => `(${line.replace(/[()\\]/g, '\\$&')}) Tj T*`;
  const text = `BT 72 760 Td /F 20 Tf 36 TL ${shown(heading)} /F 12 Tf 18 TL ${lines.map(shown).join(' ')} ET`;
  const objects = [
    '<< /Type /Catalog /Pages 2 0 R >>',
    '<< /Type /Pages /Kids [3 0 R] /Count 1 >>',
    '<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Contents 4 0 R /Resources << /Font << /F 5 0 R >> >> >>',
    `<< /Length ${text.length} >>\nstream\n${text}\nendstream`,
    '<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>',
  ];
  let [body, table] = ['%PDF-1.4\n', '0000000000 65535 f \n'];
  for (const [index, object] of objects.entries()) {
    table += `${String(body.length).padStart(10, '0')} 00000 n \n`;
    body += `${index + 1} 0 obj\n${object}\nendobj\n`;
  }
  const size = objects.length + 1;
  return Buffer.from(
    `${body}xref\n0 ${size}\n${table}trailer\n<< /Size ${size} /Root 1 0 R >>\nstartxref\n${body.length}\n%%EOF\n`,
  );
}
