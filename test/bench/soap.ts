import { principal } from '../support/certs.ts';
import { signatureOracles, signedEnvelope, variantsOf } from '../support/signature-oracles.ts';
import { scratch } from '../support/world.ts';
import { against, atLeast, atMost, race } from './measure.ts';

export async function soap() {
  const signer = principal('rsa');
  const files = scratch();
  const oracles = signatureOracles(signer, files);
  const message = signedEnvelope(signer);
  const times = await race({ ours: () => oracles.ours(message), theirs: () => oracles.xmlCrypto(message) });
  const variants = variantsOf(message, 300, 1);
  const disagreements = variants.filter(
    (variant) => new Set(Object.values(oracles).map((accepts) => accepts(variant))).size > 1,
  );
  files.remove();
  return [
    atLeast(
      'Verifying a SOAP message: speed over xml-crypto',
      times.theirs.median / times.ours.median,
      4,
      '×',
      `${against(times.ours, times.theirs)}; RSA-2048, ${message.length} B`,
    ),
    atMost(
      'Verifying a SOAP message: disagreements with xml-crypto or xmlsec1',
      disagreements.length,
      0,
      '',
      `${variants.length} altered messages, of which ${variants.filter(oracles.ours).length} are still valid`,
    ),
  ];
}
