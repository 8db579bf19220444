import { append } from '../base/collections.ts';
import type { SignedCert } from './bundle.ts';
import type { Tag } from './tag.ts';

/** The resource that a tag is about, where it has the form that Procura issues and asks for. */
export function placeIn(tag: Tag): { text: string; isPrefix: boolean } | undefined {
  if (tag.kind !== 'list') return undefined;
  const place = tag.items[1];
  if (place?.kind !== 'prefix' && place?.kind !== 'string') return undefined;
  return { text: place.value.bytes.toString('latin1'), isPrefix: place.kind === 'prefix' };
}

/** The certs about one subject, by the resource that each is for. An office holds thousands, of which a query needs one. */
export class GrantIndex {
  private readonly byPrefix = new Map<string, SignedCert[]>();
  private readonly others: SignedCert[] = [];
  private count = 0;

  /** Those of `certs` that could cover a resource. `certs` is the same list each time, and only grows. */
  covering(certs: readonly SignedCert[], resource: string): SignedCert[] {
    for (const signed of certs.slice(this.count)) {
      const place = signed.cert.kind === 'auth' ? placeIn(signed.cert.tag) : undefined;
      if (place?.isPrefix && place.text.endsWith('/')) append(this.byPrefix, place.text, signed);
      else this.others.push(signed);
    }
    this.count = certs.length;
    let found = this.others;
    for (let end = resource.indexOf('/'); end >= 0; end = resource.indexOf('/', end + 1))
      found = found.concat(this.byPrefix.get(resource.slice(0, end + 1)) ?? []);
    return found;
  }
}
