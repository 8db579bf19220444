import type { Sexp } from '../sexp/sexp.ts';
import type { PublicKey } from '../spki/key.ts';
import { attribute, el, expectName, type XmlElement } from '../xml/element.ts';
import { keyInfo, readKeyInfo } from '../xml/tokens.ts';

/** "This key showed these certs for this action": what a PEP asks its GCT to judge. */
export interface Presentation {
  readonly subject: PublicKey;
  readonly resource: string;
  readonly action: string;
  readonly chain: readonly Sexp[];
}

export function writePresentation({ subject, action, chain }: Presentation): XmlElement {
  return el('pc:Presentation', { Action: action }, keyInfo(subject.sexp, ...chain));
}

export function readPresentation(claims: XmlElement, resource: string): Presentation {
  const { key, rest } = readKeyInfo(expectName(claims, 'pc:Presentation'));
  return { subject: key, resource, action: attribute(claims, 'Action'), chain: rest };
}
