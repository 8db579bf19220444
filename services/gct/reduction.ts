import { type Problem, problemOf, ProcuraError } from '../../shared/base/errors.ts';
import { writeBundle } from '../../shared/spki/bundle.ts';
import { dependenciesOf } from '../../shared/spki/dependencies.ts';
import { presentedStore, requireProof } from '../../shared/spki/presented.ts';
import { writeReducedCert } from '../../shared/spki/reduce.ts';
import { requestTag } from '../../shared/spki/right.ts';
import type { Presentation } from '../../shared/ws/claims.ts';
import { readValidateRequest, type Reduction, writeValidateResult } from '../../shared/ws/xkms.ts';
import type { SoapHandler } from '../host/serving/soap-endpoint.ts';
import type { AuthorityView } from './authority.ts';

function reduceChain(
  { host, store, config }: AuthorityView,
  { subject, resource, action, chain }: Presentation,
): Reduction | Problem {
  try {
    const query = {
      root: host.root,
      subject: subject.id,
      tag: requestTag(resource, action),
      at: host.now(),
      allowLegacy: config.allowLegacy,
    };
    const proof = requireProof(presentedStore(chain, store), query);
    return {
      cert: writeReducedCert(proof),
      chain: writeBundle({ certs: proof.certs }),
      dependencies: dependenciesOf(proof),
    };
  } catch (error) {
    if (!(error instanceof ProcuraError)) throw error;
    return problemOf(error);
  }
}

/** XKMS Validate: reduces a chain to one cert, from the certs and this GCT's revocations alone. */
export function validate(authority: AuthorityView): SoapHandler {
  return ({ body, key }) => {
    authority.requireService(key.id);
    const presentation = readValidateRequest(body);
    return writeValidateResult(body, presentation.subject, reduceChain(authority, presentation));
  };
}
