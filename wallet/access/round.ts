import type { SecurityBinding } from '../../shared/ws/security-policy.ts';
import type { XmlElement } from '../../shared/xml/element.ts';

/** `nonce` is that of the request which drew the challenge. */
export interface Challenged {
  readonly challenge: XmlElement;
  readonly nonce: string;
  readonly binding: SecurityBinding;
}

/** What one binding makes of a branch's reply. */
export type Round<T> = Challenged | { readonly result: T; readonly decidedBy: string | undefined };
