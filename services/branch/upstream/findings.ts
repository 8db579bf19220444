import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Finding } from '../../../shared/api/admin/operations/resources.ts';
import { messageOf } from '../../../shared/base/errors.ts';
import { plainText } from '../../../shared/base/text.ts';
import { SECOND } from '../../../shared/base/time.ts';
import { UntrustedUpstream } from './connect.ts';

/** Within the time that "status" waits for a branch. */
const PATIENCE = 2 * SECOND;

const CAUSES: [RegExp, string][] = [
  [/ECONNREFUSED/, 'Nothing listens there. Start it, or check the address.'],
  [/ENOTFOUND|EAI_AGAIN/, "The branch's machine cannot resolve that name. Check its spelling."],
  [/WRONG_VERSION|PACKET_LENGTH|EPROTO/, 'It does not speak TLS. Write http:// in place of https://.'],
  [/HPE_/, 'It does not speak HTTP. For another protocol, publish it with --tcp.'],
  [/ECONNRESET/, 'It hung up with no answer. Check whether it wants https://, or --tcp.'],
];

/** Words that an upstream chose. */
export function quoted(text: string): string {
  return `"${plainText(text.replace(/\s+/g, ' ').trim()).slice(0, 80)}"`;
}

export function faultCode(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? messageOf(error);
}

function untrusted(upstream: string, { code, certificate }: UntrustedUpstream): string {
  const shown = certificate
    ? ` It is for ${quoted(certificate.subject)}, with the SHA-256 fingerprint ${certificate.fingerprint256}.`
    : '';
  return `The branch does not trust the TLS certificate of ${upstream} (${code}).${shown} If it is the right one, publish again with --trust and its file.`;
}

export function findingOf(upstream: string, { statusCode = 0, headers }: IncomingMessage): Finding {
  const server = headers.server ? ` as ${quoted(String(headers.server))}` : '';
  const answer = `${upstream} answers ${statusCode}${server}`;
  if (statusCode >= 502 && statusCode <= 504)
    return { isUp: false, message: `${answer}, so what stands behind it is down.` };
  const hints: Record<number, string> = {
    400: ' It may want https://, or a name of its own: --header Host=NAME.',
    401: ' It has a sign-in of its own.',
    404: ' If it should have a page there, check the path.',
  };
  const onward = headers.location ? `, and leads on to ${quoted(headers.location)}` : '';
  return { isUp: true, message: `${answer}${onward}.${hints[statusCode] ?? ''}` };
}

/** What came of trying an upstream, whatever goes wrong. `attempt` must stop when its signal fires. */
export async function tryUpstream(
  upstream: string,
  attempt: (signal: AbortSignal) => Promise<Finding>,
): Promise<Finding> {
  const over = new AbortController();
  const silence = sleep(PATIENCE, undefined, over).then(() => ({
    isUp: false,
    message: `${upstream} did not answer within ${PATIENCE / SECOND} seconds. Check the address, and any firewall.`,
  }));
  try {
    return await Promise.race([attempt(over.signal), silence]);
  } catch (error) {
    if (error instanceof UntrustedUpstream) return { isUp: false, message: untrusted(upstream, error) };
    const code = faultCode(error);
    const advice = CAUSES.find(([pattern]) => pattern.test(code))?.[1] ?? 'Check the address.';
    return { isUp: false, message: `${upstream} does not answer (${code}). ${advice}` };
  } finally {
    over.abort();
  }
}
