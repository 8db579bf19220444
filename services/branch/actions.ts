import type { HttpRoute } from '../../shared/api/admin/routes.ts';
import type { HeaderList } from '../../shared/api/branch/relay.ts';
import { unique } from '../../shared/base/collections.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { listInWords } from '../../shared/base/text.ts';
import { partsOf } from '../../shared/ws/envelope.ts';
import { childrenOf, onlyChild, textOf } from '../../shared/xml/element.ts';
import { parseXml } from '../../shared/xml/parse.ts';

const READING = ['GET', 'HEAD', 'OPTIONS', 'PROPFIND'];

export function plainAction(method: string): string {
  return READING.includes(method) ? 'read' : 'write';
}

/** A resource in the application at `top`, and the query that it was asked for with. */
interface Place {
  readonly resource: string;
  readonly top: string;
  readonly query: string;
}

/** A pattern's query must be the whole query. */
function takesQuery(pattern: string, query: string): boolean {
  return !pattern.includes('?') || pattern.slice(pattern.indexOf('?')) === query;
}

/** A path with a `*` in it is the whole of one, where that stands for a name. Any other is the end of one. */
function fits(written: string, { resource, top, query }: Place): boolean {
  const [bare = ''] = written.split('?', 1);
  if (!takesQuery(written, query)) return false;
  const path = bare.replace(/\/?$/, '/');
  if (!path.includes('/*/')) return resource.endsWith(path);
  const [wanted, names] = [path.split('/'), resource.slice(top.length - 1).split('/')];
  return (
    wanted.length === names.length && wanted.every((name, index) => name === '*' || name === names[index])
  );
}

/** The longest matching `METHOD /path` wins, then `METHOD`. Otherwise a method that only reads needs `read`. */
export function actionOfMethod(
  { methods }: Pick<HttpRoute, 'methods'>,
  method: string,
  place: Place,
): string {
  const [pattern] = Object.keys(methods)
    .filter((candidate) => {
      const [wanted, path] = candidate.split(' ');
      return wanted === method && (path === undefined || fits(path, place));
    })
    .sort((a, b) => b.length - a.length);
  return (pattern && methods[pattern]) ?? plainAction(method);
}

/** All that a method can need, at whatever path. */
export function everyActionOf(
  { methods }: Pick<HttpRoute, 'methods'>,
  method: string,
  query: string,
): string[] {
  const atPaths = Object.entries(methods).filter(
    ([pattern]) => pattern.startsWith(`${method} `) && takesQuery(pattern, query),
  );
  return unique([methods[method] ?? plainAction(method), ...atPaths.map(([, action]) => action)]);
}

/** Some SOAP stacks go by the Body and others by the action, so the two must name the same operation. */
export function actionOfOperation(
  operations: Record<string, string>,
  headers: HeaderList,
  bytes: Buffer,
): string {
  const { header, body } = partsOf(parseXml(bytes));
  const { name } = onlyChild(body);
  const action = Object.hasOwn(operations, name) ? operations[name] : undefined;
  if (!action)
    throw new ProcuraError(
      'unknown-action',
      `This service has the operations ${listInWords(Object.keys(operations))}.`,
    );

  const claims = [
    ...headers.filter(([field]) => field === 'soapaction').map(([, value]) => value),
    ...headers.flatMap(([field, value]) =>
      field === 'content-type'
        ? [...value.matchAll(/action\s*=\s*([^;]*)/gi)].map(([, claim = '']) => claim)
        : [],
    ),
    ...childrenOf(header)
      .filter((item) => item.name === 'Action')
      .map((item) => textOf(item)),
  ];
  const names = [name, name.replace(/Request$/, ''), `${name}Request`];
  const other = claims
    .map((claim) => claim.replaceAll('"', '').trim())
    .find((claim) => claim && !names.includes(claim.split(/[/:#]/).at(-1) ?? ''));
  if (other)
    throw new ProcuraError(
      'unknown-action',
      `The SOAP action ${other} does not end in ${name}, the operation in the Body. Make them agree, or leave the action empty.`,
    );
  return action;
}
