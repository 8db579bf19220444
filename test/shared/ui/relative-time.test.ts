import { describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE, SECOND } from '../../../shared/base/time.ts';
import { Translator } from '../../../shared/ui/translator.ts';

describe('relative dates', () => {
  const now = new Date(2027, 2, 10, 22, 0).getTime();
  const [en, pt] = [new Translator('en', 'en-GB'), new Translator('pt-BR')];

  it.each([
    [-20 * SECOND, 'now', 'agora'],
    [-59 * MINUTE, '59 minutes ago', 'há 59 minutos'],
    [3 * HOUR, 'in 3 hours', 'em 3 horas'],
    [12 * HOUR, 'tomorrow', 'amanhã'],
    [-21 * HOUR, '21 hours ago', 'há 21 horas'],
    [27 * HOUR, 'in 2 days', 'em 2 dias'],
    [40 * DAY, '19 Apr', '19 de abr.'],
    [-200 * DAY, '22 Aug 2026', '22 de ago. de 2026'],
  ])('%i ms from ten at night', (distance, english, portuguese) => {
    expect([en.relative(now + distance, now), pt.relative(now + distance, now)]).toEqual([
      english,
      portuguese,
    ]);
  });
});

it.each(['en-US@posix', 'en_GB.UTF-8', 'c', ''])(
  'writes dates where the system calls its locale "%s"',
  (locale) => {
    expect(new Translator('en', locale).relative(3 * DAY, 0)).toBe('in 3 days');
  },
);
