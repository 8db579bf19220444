import { type CatalogueEntry, describeOperation } from '../../shared/api/branch/operations.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { listInWords, plainText } from '../../shared/base/text.ts';
import type { Field, Opened } from '../../shared/ui/views.ts';
import { writeAnswer } from '../../shared/ws/challenge.ts';
import { sendSoap } from '../../shared/ws/client.ts';
import { headerIn } from '../../shared/ws/envelope.ts';
import { faultDetail, throwIfFault } from '../../shared/ws/fault.ts';
import {
  childrenOf,
  descendantsOrSelf,
  el,
  optionalChild,
  textOf,
  type XmlElement,
  type XmlNode,
} from '../../shared/xml/element.ts';
import { writeXml } from '../../shared/xml/write.ts';
import { trySync } from '../office/sync.ts';
import { Presenter } from '../presenter.ts';
import type { OnlineWallet } from '../wallet.ts';
import { refreshCatalogues, storedCatalogues } from './catalogue.ts';
import { reach } from './challenge.ts';
import { requireRightClock } from './clock.ts';

/** A reply as rows: each child of its element, with the text inside it. */
function fieldsOf(reply: XmlElement): Field[] {
  return childrenOf(reply).map((item) => {
    const leaves = [...descendantsOrSelf(item)].filter((inner) => childrenOf(inner).length === 0);
    return { name: item.name, value: plainText(leaves.map((leaf) => textOf(leaf)).join(', ')) };
  });
}

/** Calls an operation that a branch publishes, over the SOAP binding. */
export async function callOperation(
  wallet: OnlineWallet,
  url: string,
  name: string,
  fields: readonly Field[] = [],
): Promise<Opened> {
  const resource = wallet.resourceAt(url);
  const published = async (): Promise<CatalogueEntry | undefined> =>
    (await storedCatalogues(wallet))
      .flatMap(({ entries }) => entries)
      .find((entry) => entry.resource === resource);
  if (!(await published())) await refreshCatalogues(wallet);
  const { namespace, operations = [] } = (await published()) ?? {};
  if (!namespace) await requireRightClock(wallet, await trySync(wallet));
  if (!namespace)
    throw new ProcuraError('not-found', `No branch publishes a service at ${resource}. Check the address.`);
  const operation = operations.find((candidate) => candidate.name.toLowerCase() === name.toLowerCase());
  if (!operation)
    throw new ProcuraError(
      'not-found',
      `That service has the operations ${listInWords(operations.map((known) => known.name))}.`,
    );

  const element = (local: string, ...children: XmlNode[]): XmlElement =>
    el({ namespace, prefix: 'app', name: local }, {}, ...children);
  const message = {
    action: describeOperation(namespace, operation).action,
    body: element(operation.name, ...fields.map((field) => element(field.name, field.value))),
  };
  const { result, decidedBy } = await reach<XmlElement>(wallet, {
    resource,
    action: operation.action,
    url: resource,
    async send(to, answer) {
      const reply = await sendSoap(wallet.sender, to, {
        ...message,
        headers: answer && [writeAnswer(answer)],
      });
      const detail = faultDetail(reply.body);
      const challenge = detail && optionalChild(detail, 'wsp:Policy');
      if (challenge) return { challenge, nonce: reply.nonce, binding: reply.mode };
      throwIfFault(reply.body);
      const decided = headerIn(reply, 'pc:DecidedBy');
      return { result: reply.body, decidedBy: decided && textOf(decided) };
    },
  });
  return {
    ...(await Presenter.of(wallet)).place(resource),
    decidedBy,
    kind: 'reply',
    fields: fieldsOf(result),
    xml: writeXml(result),
  };
}
