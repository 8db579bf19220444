import { hasCode, type Problem, problemOf, ProcuraError } from '../../shared/errors.ts';
import { endpointOf, type Peer } from '../../shared/http/transport.ts';
import { NAMES } from '../../shared/office/roster.ts';
import { writeAssertion } from '../../shared/saml/assertion.ts';
import { PAP_PATH, writeSubmission } from '../../shared/saml/xacml-profile.ts';
import { toCanonical } from '../../shared/sexp/encode.ts';
import { parseSexp } from '../../shared/sexp/parse.ts';
import { writeBundle } from '../../shared/spki/bundle.ts';
import { readCert } from '../../shared/spki/cert.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { presentedStore, requireProof } from '../../shared/spki/presented.ts';
import { dependenciesOf, writeReducedCert } from '../../shared/spki/reduce.ts';
import { isNormalResource } from '../../shared/spki/resource.ts';
import { requestTag } from '../../shared/spki/right.ts';
import { SECOND } from '../../shared/time.ts';
import { type Presentation, readPresentation } from '../../shared/ws/claims.ts';
import { callSoap, sendSoap } from '../../shared/ws/client.ts';
import { throwIfFault } from '../../shared/ws/fault.ts';
import type { SoapMessage } from '../../shared/ws/security.ts';
import { type TokenRequest, writeTokenResponse } from '../../shared/ws/trust.ts';
import {
  readValidateRequest,
  readValidateResult,
  type Reduction,
  writeValidateRequest,
  writeValidateResult,
  XKMS_PATH,
} from '../../shared/ws/xkms.ts';
import { derivedId, entitlementFrom, writeDerivedPolicy } from '../../shared/xacml/derived.ts';
import { parseXml } from '../../shared/xml/parse.ts';
import { writeXml } from '../../shared/xml/write.ts';
import type { SoapHandler } from '../host/endpoints.ts';
import type { Authority } from './authority.ts';

/** How long a first access waits for its policy to come back, so that the next one is decided locally. */
const PROVISIONING_PATIENCE = 1.5 * SECOND;
const PAP_TIMEOUT = 5 * SECOND;

function requireService(authority: Authority, key: KeyId): void {
  if (key !== authority.host.key && !authority.roster().includes(key, NAMES.services))
    throw authority.stranger();
}

function reduceChain(
  { host, store, config }: Authority,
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
    const proof = requireProof(presentedStore(chain, store.revocations), query);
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
export function validate(authority: Authority): SoapHandler {
  return ({ body, key }) => {
    requireService(authority, key.id);
    const presentation = readValidateRequest(body);
    return writeValidateResult(body, presentation.subject, reduceChain(authority, presentation));
  };
}

async function deliverPolicies({ host }: Authority, corporate: Peer): Promise<void> {
  const to = endpointOf(corporate, PAP_PATH, { timeout: PAP_TIMEOUT, signal: host.tasks.signal });
  for (const { id, policy, chain } of await host.db.selectFrom('outbox').selectAll().execute()) {
    const submission = writeSubmission(
      { key: host.key, now: host.now() },
      parseXml(policy),
      parseSexp(Buffer.from(chain)),
    );
    await callSoap(host.party, to, submission).catch((error: unknown) => {
      // A right that ended while it waited will never be accepted. Anything else may be, later.
      if (!hasCode(error, 'chain-expired', 'chain-revoked', 'chain-legacy', 'bad-policy')) throw error;
      host.log.info({ id, code: error.code }, 'The PAP declined a derived policy.');
    });
    await host.db.deleteFrom('outbox').where('id', '=', id).execute();
  }
}

/** The token service of a branch's GCT: WS-Trust Issue for a SAML assertion, and the derived policy that follows. */
export function assertionService(
  authority: Authority,
): (key: KeyId, request: TokenRequest) => Promise<SoapMessage> {
  const { host, config } = authority;
  const { branch } = config;
  if (!branch)
    return () =>
      Promise.reject(
        new ProcuraError('not-allowed', `${config.name} serves no branch, so it issues no assertions.`),
      );
  const deliver = host.tasks.courier('Sending derived policies to the PAP', () =>
    deliverPolicies(authority, branch.corporate),
  );
  const xkms = endpointOf({ url: host.origin, key: host.key }, XKMS_PATH);

  return async (key, request) => {
    requireService(authority, key);
    const presentation = readPresentation(request.claims, request.appliesTo);
    const { subject, resource, action } = presentation;
    if (!isNormalResource(resource) || !resource.startsWith(branch.address)) {
      throw new ProcuraError(
        'wrong-audience',
        `${config.name} issues assertions only for normalised resources under ${branch.address}.`,
      );
    }
    const result = await sendSoap(host.party, xkms, writeValidateRequest(xkms.url, presentation));
    throwIfFault(result.body);
    const { cert, chain, dependencies } = readValidateResult(result);
    const reduced = readCert(cert);
    if (reduced.kind !== 'auth') throw new ProcuraError('bad-spki', 'A chain must reduce to an auth cert.');

    const entitlement = entitlementFrom(
      reduced,
      dependencies,
      { subject: subject.id, resource, action },
      branch.address,
      host.now(),
    );
    const row = {
      id: derivedId(entitlement),
      policy: writeXml(writeDerivedPolicy(entitlement)),
      chain: toCanonical(chain),
    };
    await host.db
      .insertInto('outbox')
      .values(row)
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    await deliver(PROVISIONING_PATIENCE);
    return writeTokenResponse(
      request,
      writeAssertion(host.party.signer, entitlement, subject, branch.address, host.now()),
    );
  };
}
