import Papa from 'papaparse';

/** A spreadsheet takes a cell that starts with one of these, even after spaces or at full width, as a formula. */
const FORMULA = /^\s*[=+\-@\uff1d\uff0b\uff0d\uff20]/;

/** What makes Excel read a file as UTF-8. */
export const BYTE_ORDER_MARK = '\ufeff';

/** Lines of CSV in which a spreadsheet takes every cell as text, whoever wrote it. */
export function csvLines(rows: readonly (readonly string[])[]): string {
  // Where Excel splits on semicolons it ignores our quotes, so a formula could also start after one.
  const cells = rows.map((row) => row.map((text) => text.replace(/;(?=[\s"]*[=+\-@])/g, ";'")));
  return `${Papa.unparse(cells, { escapeFormulae: FORMULA, quotes: true })}\r\n`;
}
