import { ProcuraError } from '../../shared/base/errors.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import type { SoapMessage } from '../../shared/ws/envelope.ts';
import {
  readTarget,
  readTokenRequest,
  TOKEN_TYPE,
  type TokenRequest,
  TRUST_PATH,
  trustOperation,
  writeCancelled,
  writeStatus,
} from '../../shared/ws/trust.ts';
import type { SoapHandler } from '../host/serving/soap-endpoint.ts';
import { Assertions } from './assertions.ts';
import type { AuthorityView } from './authority.ts';

/** WS-Trust. Chains are only issued; assertions can also be renewed, validated and cancelled. */
export function serveTrust(
  authority: AuthorityView,
  issueChain: (key: KeyId, request: TokenRequest) => Promise<SoapMessage>,
): void {
  const { branch, name } = authority.config;
  const assertions = branch && new Assertions(authority, branch);
  const forService = (key: string): Assertions => {
    authority.requireService(key);
    if (!assertions)
      throw new ProcuraError('not-allowed', `${name} serves no branch, so it has no assertions.`);
    return assertions;
  };
  const issue =
    (binding: 'Issue' | 'Renew'): SoapHandler =>
    ({ body, key, principal }) => {
      const request = readTokenRequest(body, binding);
      if (request.tokenType === TOKEN_TYPE.saml) return forService(key.id).issue(request);
      if (request.tokenType === TOKEN_TYPE.chain && binding === 'Issue')
        return issueChain(principal, request);
      throw new ProcuraError(
        'bad-input',
        `The token type must be ${TOKEN_TYPE.saml}, or for Issue also ${TOKEN_TYPE.chain}.`,
      );
    };
  const cancel: SoapHandler = async ({ body, key }) => {
    await forService(key.id).cancel(readTarget(body, 'Cancel'));
    return writeCancelled(body);
  };
  authority.host.soap(TRUST_PATH, [
    [trustOperation('Issue'), issue('Issue')],
    [trustOperation('Renew'), issue('Renew')],
    [
      trustOperation('Validate'),
      async ({ body, key }) =>
        writeStatus(body, await forService(key.id).problemWith(readTarget(body, 'Validate'))),
    ],
    [trustOperation('Cancel'), cancel],
  ]);
}
