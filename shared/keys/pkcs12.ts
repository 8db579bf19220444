import { createHmac } from 'node:crypto';
import forge from 'node-forge';
import { ProcuraError } from '../base/errors.ts';

type Asn1 = forge.asn1.Asn1;

const OID = {
  data: '1.2.840.113549.1.7.1',
  keyBag: '1.2.840.113549.1.12.10.1.1',
  shroudedKeyBag: '1.2.840.113549.1.12.10.1.2',
  pbes2: '1.2.840.113549.1.5.13',
};

const MAC_HASHES: Record<string, 'sha1' | 'sha256' | 'sha384' | 'sha512'> = {
  '1.3.14.3.2.26': 'sha1',
  '2.16.840.1.101.3.4.2.1': 'sha256',
  '2.16.840.1.101.3.4.2.2': 'sha384',
  '2.16.840.1.101.3.4.2.3': 'sha512',
};

const MOST_ITERATIONS = 2_000_000;

function partsOf(node: Asn1 | undefined): Asn1[] {
  return Array.isArray(node?.value) ? node.value : [];
}

/** BER lets an octet string come in pieces. */
function octetsOf(node: Asn1 | undefined): string {
  return typeof node?.value === 'string' ? node.value : partsOf(node).map(octetsOf).join('');
}

function oidOf(node: Asn1 | undefined): string {
  return forge.asn1.derToOid(forge.util.createBuffer(octetsOf(partsOf(node)[0])));
}

/** The content of a ContentInfo or a SafeBag, which both wrap it in `[0]`. */
function contentOf(node: Asn1 | undefined): Asn1 | undefined {
  return partsOf(partsOf(node)[1])[0];
}

/** The largest number in a value. The MAC and every cipher give their password rounds so, and none may ask for too many. */
function roundsIn(value: Asn1): number {
  if (Array.isArray(value.value)) return Math.max(0, ...value.value.map(roundsIn));
  const rounds =
    value.type === forge.asn1.Type.INTEGER ? parseInt(forge.util.bytesToHex(value.value), 16) : 0;
  if (rounds > MOST_ITERATIONS)
    throw new ProcuraError(
      'too-large',
      `The file asks for more than ${MOST_ITERATIONS} password rounds. Export it with fewer.`,
    );
  return rounds;
}

/** Checks the MAC, which takes the password as UTF-16. Some files have none. */
function passesMac(macData: Asn1 | undefined, content: string, password: string): boolean {
  const [digestInfo, salt, count] = partsOf(macData);
  const [algorithm, digest] = partsOf(digestInfo);
  const name = algorithm && MAC_HASHES[oidOf(algorithm)];
  if (!name) return true;
  const iterations = count ? roundsIn(count) : 1;
  const hash = forge.md[name].create();
  // An empty password is written either as an empty string or as none at all.
  return (password === '' ? ['', null] : [password]).some((form) => {
    const key = forge.pkcs12.generateKey(
      form,
      forge.util.createBuffer(octetsOf(salt)),
      3,
      iterations,
      hash.digestLength,
      hash,
    );
    const mac = createHmac(name, Buffer.from(key.getBytes(), 'latin1')).update(content, 'latin1').digest();
    return mac.equals(Buffer.from(octetsOf(digest), 'latin1'));
  });
}

/** PBES2 takes the password as UTF-8 and the older schemes as UTF-16, and one file can use both. */
function decrypt(
  algorithm: Asn1 | undefined,
  encrypted: Asn1 | undefined,
  password: string,
): Asn1 | undefined {
  if (!algorithm) return undefined;
  roundsIn(algorithm);
  const { Class, Type, create } = forge.asn1;
  const octets = create(Class.UNIVERSAL, Type.OCTETSTRING, false, octetsOf(encrypted));
  const form = oidOf(algorithm) === OID.pbes2 ? forge.util.encodeUtf8(password) : password;
  try {
    return (
      forge.pki.decryptPrivateKeyInfo(
        create(Class.UNIVERSAL, Type.SEQUENCE, true, [algorithm, octets]),
        form,
      ) ?? undefined
    );
  } catch {
    return undefined;
  }
}

function bagsIn(contentInfo: Asn1, password: string): Asn1[] {
  if (oidOf(contentInfo) === OID.data) return partsOf(forge.asn1.fromDer(octetsOf(contentOf(contentInfo))));
  const [, algorithm, encrypted] = partsOf(partsOf(contentOf(contentInfo))[1]);
  return partsOf(decrypt(algorithm, encrypted, password));
}

export function isPkcs12(bytes: Buffer): boolean {
  // A SEQUENCE that opens with the INTEGER 3.
  const lengthBytes = (bytes[1] ?? 0) > 0x80 ? (bytes[1] ?? 0) - 0x80 : 0;
  return bytes[0] === 0x30 && bytes.subarray(2 + lengthBytes, 5 + lengthBytes).equals(Buffer.of(2, 1, 3));
}

/**
 * The private keys in a PKCS#12 file, as PKCS#8, or `undefined` if the password is wrong.
 * node-forge's own reader uses one form of the password throughout, and drops keys that are not RSA.
 */
export function keysInPkcs12(bytes: Buffer, password: string): Buffer[] | undefined {
  const [, authenticatedSafe, macData] = partsOf(forge.asn1.fromDer(bytes.toString('latin1'), false));
  const content = octetsOf(contentOf(authenticatedSafe));
  if (!passesMac(macData, content, password)) return undefined;
  const keys = partsOf(forge.asn1.fromDer(content))
    .flatMap((contentInfo) => bagsIn(contentInfo, password))
    .filter((bag) => [OID.keyBag, OID.shroudedKeyBag].includes(oidOf(bag)))
    .map((bag) => {
      const [algorithm, encrypted] = partsOf(contentOf(bag));
      return oidOf(bag) === OID.keyBag ? contentOf(bag) : decrypt(algorithm, encrypted, password);
    });
  if (!keys.every((key) => key !== undefined)) return undefined;
  return keys.map((key) => Buffer.from(forge.asn1.toDer(key).getBytes(), 'latin1'));
}
