import { type Card, CARD_VERSION, cardSchema } from '../api/admin/card.ts';
import { ProcuraError } from '../base/errors.ts';
import { checkShape, parseVersionedJson } from '../base/json.ts';
import { decodeLeniently } from '../base/text.ts';
import { hashOf } from '../spki/hash.ts';
import { armour, unarmour } from './armour.ts';

function encode(card: Card): Buffer {
  return Buffer.from(JSON.stringify(checkShape(cardSchema, card, 'The card')));
}

export function cardFile(card: Card): string {
  return armour('CARD', encode(card));
}

export function readCard(bytes: Buffer): Card {
  const [block, second] = unarmour('CARD', decodeLeniently(bytes));
  if (!block || second)
    throw new ProcuraError(
      'bad-input',
      'This is not one card. Give the .card file that "procura admin init", "init-branch" or "init-office" wrote.',
    );
  return parseVersionedJson(cardSchema, CARD_VERSION, block.toString(), 'The card');
}

/** What two administrators read to each other. It covers every key, address and name on the card. */
export function fingerprintOf(card: Card): string {
  return hashOf(encode(card))
    .slice(0, 32)
    .replace(/(.{4})(?!$)/g, '$1-');
}

export function requireFingerprint(card: Card, heard: string): void {
  const digits = (text: string): string => text.toLowerCase().replace(/[^0-9a-z]/g, '');
  if (digits(heard) === digits(fingerprintOf(card))) return;
  throw new ProcuraError(
    'not-allowed',
    'The fingerprint does not match this card, so nothing was trusted. Check it with whoever made the card; if it is right, the card was changed on the way.',
  );
}
