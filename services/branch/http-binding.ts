import { ProcuraError } from '../../shared/base/errors.ts';
import { readAll } from '../../shared/http/digest.ts';
import type { Headers } from '../../shared/http/message.ts';
import { HEADER, readBytesHeader } from '../../shared/http/signature.ts';
import { normaliseResource, refuseDotSegments, segmentsBelow } from '../../shared/spki/resource.ts';
import type { Answer } from '../../shared/ws/challenge.ts';
import { POLICY_TYPE } from '../../shared/ws/security-policy.ts';
import type { XmlElement } from '../../shared/xml/element.ts';
import { writeXml } from '../../shared/xml/write.ts';
import type { SignedHandler } from '../host/serving/endpoints.ts';
import type { OutgoingResponse } from '../host/serving/server.ts';
import type { Folder } from './folder.ts';
import type { Pep } from './pep.ts';

export interface Mount {
  readonly resource: string;
  readonly folder: Folder;
}

const ACTIONS: Record<string, string> = { GET: 'read', PUT: 'write' };

export function challengeReply(challenge: XmlElement): OutgoingResponse {
  return {
    status: 401,
    headers: { 'content-type': POLICY_TYPE, 'www-authenticate': 'Procura' },
    body: Buffer.from(writeXml(challenge)),
  };
}

export function resourceOfTarget(origin: string, target: string): string {
  if (!target.startsWith('/')) throw new ProcuraError('bad-path', 'The request target must be a path.');
  refuseDotSegments(target);
  return normaliseResource(origin + target);
}

export function answerIn(headers: Headers): Answer | undefined {
  if (headers[HEADER.chain] === undefined) return undefined;
  return { nonce: headers[HEADER.challenge] ?? '', chain: readBytesHeader(headers, HEADER.chain) };
}

/** Guards folders. It decides before it looks, so a refusal says nothing about what exists. */
export function guardFolders(pep: Pep, mounts: readonly Mount[]): SignedHandler {
  const deepestFirst = mounts.toSorted((a, b) => b.resource.length - a.resource.length);
  return async (request, caller): Promise<OutgoingResponse> => {
    const { method, target, url, headers, body } = request;
    const action = ACTIONS[method];
    if (!action) throw new ProcuraError('bad-input', `${method} is not served here. Use GET or PUT.`);
    const resource = resourceOfTarget(url.slice(0, -target.length), target);
    if (action === 'read') await readAll(body, 0);

    const verdict = await pep.decide({ ...caller, binding: 'http' }, resource, action, answerIn(headers));
    if ('challenge' in verdict) return challengeReply(verdict.challenge);
    pep.connections.watch(request, [
      { attempt: { subject: caller.key.id, resource, action }, permit: verdict },
    ]);
    const mount = deepestFirst.find((candidate) => resource.startsWith(candidate.resource));
    if (!mount) throw new ProcuraError('not-found', 'This branch serves no folder at that address.');
    const segments = segmentsBelow(mount.resource, resource);
    const reply = await (action === 'read'
      ? mount.folder.read(segments)
      : mount.folder.write(segments, body));
    return { ...reply, headers: { ...reply.headers, [HEADER.decidedBy]: verdict.decidedBy } };
  };
}
