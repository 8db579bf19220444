import { problemOf, ProcuraError } from '../../shared/base/errors.ts';
import { checkShape } from '../../shared/base/json.ts';
import { reasonSchema } from '../../shared/organisation/fields.ts';
import { writeBundle } from '../../shared/spki/bundle.ts';
import {
  readLocateRequest,
  readRevokeRequest,
  writeLocateResult,
  writeRefusal,
  writeRevokeResult,
  XKMS_PATH,
  type XkmsName,
  xkmsOperation,
} from '../../shared/ws/xkms.ts';
import type { SoapHandler, SoapOperation } from '../host/soap-endpoint.ts';
import type { Authority } from './authority.ts';
import { change } from './change.ts';
import { register, unbind } from './enrolment.ts';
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

export function serveXkms(authority: Authority): void {
  const locate: SoapHandler = ({ body, key }) => {
    authority.requireMember(key.id);
    const handle = readLocateRequest(body);
    const bindings = authority
      .roster()
      .bindingsOf(authority.people().find(handle)?.id ?? handle)
      .filter(({ current }) => current);
    return writeLocateResult(
      body,
      handle,
      bindings.map(({ key: id, signed }) => ({ id, certs: writeBundle({ certs: [signed] }) })),
    );
  };
  const revoke: SoapHandler = async (request) => {
    const { person } = authority.requireMember(request.key.id);
    const { key, reason } = readRevokeRequest(request);
    await change(authority, (draft) =>
      unbind(draft, person, key, checkShape(reasonSchema, reason, 'The reason')),
    );
    return writeRevokeResult(request.body, key);
  };
  authority.host.soap(XKMS_PATH, [
    offering('Locate', locate),
    offering('Validate', validate(authority)),
    offering('Register', register(authority)),
    offering('Revoke', revoke),
  ]);
}
