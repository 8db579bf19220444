import { hasCode } from '../base/errors.ts';
import type { KeyId } from '../spki/key.ts';
import { type Destination, networkFault, type Sender } from './transport.ts';

/** Whether the key that signed a reply is the destination's. One that is not known may have succeeded it. */
export async function isSignerFor({ addressBook }: Sender, to: Destination, key: KeyId): Promise<boolean> {
  const isTrusted = (): boolean => {
    const id = addressBook ? addressBook.principalOf(key) : key;
    return id !== undefined && to.isTrusted({ id });
  };
  if (isTrusted()) return true;
  if (to.mayHaveSuccessor) await addressBook?.learnFrom(to.url);
  return isTrusted();
}

/** As Node and Chromium each put it. */
const NO_CONNECTION =
  /ECONNREFUSED|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH|CONNECT_TIMEOUT|CERT|ERR_(CONNECTION_REFUSED|NAME_NOT_RESOLVED|ADDRESS_UNREACHABLE)/;

/** Sends to where a service is now. If it turns out to have moved, a message that is safe to send again follows it. */
export async function atCurrentAddress<T>(
  { addressBook }: Sender,
  to: Destination,
  send: (to: Destination) => Promise<T>,
): Promise<T> {
  if (!addressBook) return send(to);
  const url = addressBook.locate(to.url);
  try {
    return await send(url === to.url ? to : { ...to, url });
  } catch (error) {
    if (!hasCode(error, 'unreachable', 'unverified-peer') || to.signal?.aborted) throw error;
    await addressBook.lookFor(url);
    const moved = addressBook.locate(to.url);
    if (moved === url || !(to.isRepeatable || NO_CONNECTION.test(networkFault(error.cause)))) throw error;
    return send({ ...to, url: moved });
  }
}
