/** Markup that is already safe. Only `html` makes it. */
export interface Html {
  readonly markup: string;
}

/** A template in which every string is text, whatever it holds. */
export function html(parts: TemplateStringsArray, ...values: (string | Html | Html[])[]): Html {
  const write = (value: string | Html | Html[] = ''): string =>
    typeof value === 'string'
      ? value.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`)
      : [value]
          .flat()
          .map(({ markup }) => markup)
          .join('');
  return { markup: parts.map((part, index) => part + write(values[index])).join('') };
}

export const PAGE_POLICY =
  "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'; base-uri 'none'";

const STYLE = {
  markup: `:root{color-scheme:light dark;font:16px/1.5 system-ui,sans-serif}main{max-width:36rem;margin:12vh auto;padding:0 1rem;overflow-wrap:anywhere}
h1{font-size:1.4rem}ul{padding:0;list-style:none}li{padding:.2rem 0}small{opacity:.7}label{display:block;margin-bottom:1rem}
input:not([type=checkbox]),select{display:block;box-sizing:border-box;width:100%;padding:.4rem;font:inherit}
button,.button{display:inline-block;text-decoration:none;padding:.45rem 1rem;border:0;border-radius:6px;background:#0b6b63;color:#fff;font:inherit}`,
};

export function htmlPage(language: string, title: string, content: Html): string {
  // prettier-ignore
  return html`<!doctype html><html lang="${language}"><meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>${title}</title><style>${STYLE}</style><main><h1>${title}</h1>${content}</main></html>`.markup;
}
