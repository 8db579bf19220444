import type { SpeltHeaders } from '../../../shared/api/branch/relay.ts';
import type { ByteStream } from '../../../shared/http/digest.ts';
import type { KeyId } from '../../../shared/spki/key.ts';
import type { KeyOwner } from '../../host/known-names.ts';

/** A request that the PEP has let through. */
export interface ApplicationRequest extends SpeltHeaders {
  readonly method: string;
  /** As they were sent: the path from the route's own on, and the query with its "?". */
  readonly path: string;
  readonly query: string;
  /** The same as `path`, for a Destination that was checked. */
  readonly destination?: string;
  readonly body: Buffer | ByteStream;
  readonly isSocket: boolean;
  /** The origin that the client used, where that shows the application with its own paths. */
  readonly localOrigin?: string;
  /** Where the wallet's connection comes from. */
  readonly address?: string;
  readonly key: KeyId;
  readonly person?: KeyOwner;
  readonly token?: string;
  readonly onClose?: (listener: () => void) => void;
}

/** A reply up to this size is read whole. A larger one flows. */
export const SMALL_BODY = 64 * 1024;
