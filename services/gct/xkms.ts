import { uniqueBy } from '../../shared/base/collections.ts';
import { problemOf, ProcuraError } from '../../shared/base/errors.ts';
import { writeBundle } from '../../shared/spki/bundle.ts';
import {
  readLocateRequest,
  writeLocateResult,
  writeRefusal,
  XKMS_PATH,
  type XkmsName,
  xkmsOperation,
} from '../../shared/ws/xkms.ts';
import type { SoapHandler, SoapOperation } from '../host/serving/soap-endpoint.ts';
import type { AuthorityView } from './authority.ts';
import { validate } from './reduction.ts';

/** XKMS refuses with a result of its own, where SOAP would have a fault. */
function offering(name: XkmsName, handle: SoapHandler): SoapOperation {
  const answer: SoapHandler = async (request) => {
    try {
      return await handle(request);
    } catch (error) {
      if (!(error instanceof ProcuraError)) throw error;
      return writeRefusal(name, request.body, problemOf(error));
    }
  };
  return [xkmsOperation(name), answer];
}

/** `register` and `revoke` change an office's people, so the office supplies them. */
export function serveXkms(
  authority: AuthorityView,
  { register, revoke }: Record<'register' | 'revoke', SoapHandler>,
): void {
  const locate: SoapHandler = ({ body, key }) => {
    authority.requireMember(key.id);
    const handle = readLocateRequest(body);
    const bindings = authority
      .nameSpace()
      .bindingsOf(authority.people().find(handle)?.id ?? handle)
      .filter(({ current }) => current);
    return writeLocateResult(
      body,
      handle,
      uniqueBy(bindings.toReversed(), (binding) => binding.key)
        .reverse()
        .map(({ key: id, signed }) => ({ id, certs: writeBundle({ certs: [signed] }) })),
    );
  };
  authority.host.soap(XKMS_PATH, [
    offering('Locate', locate),
    offering('Validate', validate(authority)),
    offering('Register', register),
    offering('Revoke', revoke),
  ]);
}
