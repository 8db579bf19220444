import type { HttpRoute } from '../../shared/api/admin/routes.ts';
import type { HeaderList } from '../../shared/api/branch/relay.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { listInWords } from '../../shared/base/text.ts';
import { partsOf } from '../../shared/ws/envelope.ts';
import { childrenOf, onlyChild, textOf } from '../../shared/xml/element.ts';
import { parseXml } from '../../shared/xml/parse.ts';

const READING = ['GET', 'HEAD', 'OPTIONS', 'PROPFIND'];

function plainAction(method: string): string {
  return READING.includes(method) ? 'read' : 'write';
}

/** The longest matching `METHOD /end/of/path` wins, then `METHOD`. Otherwise a method that only reads needs `read`. */
export function actionOfMethod(
  { methods }: Pick<HttpRoute, 'methods'>,
  method: string,
  resource: string,
): string {
  const [pattern] = Object.keys(methods)
    .filter((candidate) => {
      const [wanted, end] = candidate.split(' ');
      return wanted === method && (end === undefined || resource.endsWith(end.replace(/\/?$/, '/')));
    })
    .sort((a, b) => b.length - a.length);
  return (pattern && methods[pattern]) ?? plainAction(method);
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
