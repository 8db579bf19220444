import type { Kysely } from 'kysely';
import { z } from 'zod';
import { describeOperation } from '../../shared/api/branch/operations.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { readIsoTime } from '../../shared/base/time.ts';
import { hashSchema } from '../../shared/organisation/fields.ts';
import { type Migration, required } from '../../shared/storage/sqlite.ts';
import { headerIn } from '../../shared/ws/envelope.ts';
import { childrenOf, el, textOf, type XmlElement, type XmlNode } from '../../shared/xml/element.ts';
import { type HostConfig, hostConfigSchema } from '../host/config.ts';
import { Host, type Service, type ServiceEnvironment } from '../host/host.ts';
import type { SoapHandler } from '../host/serving/soap-endpoint.ts';
import { createAuditTable, createHostTables, type HostTables } from '../host/storage/database.ts';

export const BOOKINGS_NAMESPACE = 'urn:example:lab-bookings';
export const BOOKINGS_PATH = '/bookings';

export const BOOKING_OPERATIONS = [
  { name: 'ListBookings', title: 'List bookings', action: 'read', fields: [] },
  { name: 'Book', title: 'Book an instrument', action: 'write', fields: ['instrument', 'day'] },
];

export const bookingsConfigSchema = hostConfigSchema.extend({ role: z.literal('bookings'), pep: hashSchema });

interface BookingTables extends HostTables {
  bookings: { instrument: string; day: string; booked_by: string };
}

export const BOOKINGS_MIGRATIONS: Migration[] = [
  async (db: Kysely<unknown>): Promise<void> => {
    await createHostTables(db);
    await db.schema
      .createTable('bookings')
      .addColumn('instrument', 'text', required)
      .addColumn('day', 'text', required)
      .addColumn('booked_by', 'text', required)
      .addPrimaryKeyConstraint('bookings_key', ['instrument', 'day'])
      .execute();
  },
  createAuditTable,
];

function lab(name: string, ...children: XmlNode[]): XmlElement {
  return el({ namespace: BOOKINGS_NAMESPACE, prefix: 'lab', name }, {}, ...children);
}

function field(request: XmlElement, name: string): string {
  return (
    childrenOf(request)
      .filter((item) => item.name === name)
      .map((item) => textOf(item))[0] ?? ''
  );
}

/** The demo's SOAP application: it books laboratory instruments, and listens to nobody but its PEP. */
export function startBookings(
  config: z.infer<typeof bookingsConfigSchema> & HostConfig,
  environment: ServiceEnvironment,
): Promise<Service> {
  return Host.run(config, environment, BOOKINGS_MIGRATIONS, async (host: Host<BookingTables>) => {
    const book = async (request: XmlElement, caller: string): Promise<void> => {
      const [instrument, day] = [field(request, 'instrument'), field(request, 'day')];
      if (!instrument || day.length !== 10 || readIsoTime(day) === undefined) {
        throw new ProcuraError('bad-input', 'A booking needs an instrument, and a day like 2027-03-01.');
      }
      const result = await host.db
        .insertInto('bookings')
        .values({ instrument, day, booked_by: caller })
        .onConflict((conflict) => conflict.doNothing())
        .executeTakeFirst();
      if (result.numInsertedOrUpdatedRows === 0n)
        throw new ProcuraError('conflict', `${instrument} is taken on ${day}. Choose another day.`);
    };
    const handle: SoapHandler = async (request) => {
      const caller = headerIn(request, 'pc:Caller');
      if (request.key.id !== config.pep || !caller)
        throw new ProcuraError('stranger', 'Call this service through its branch.');
      if (request.body.name === 'Book') await book(request.body, textOf(caller));
      const rows = await host.db.selectFrom('bookings').selectAll().orderBy('day').execute();
      const bookings = rows.map(({ instrument, day }) =>
        lab('booking', lab('instrument', instrument), lab('day', day)),
      );
      return {
        action: `${request.action}Response`,
        body: lab(`${request.body.name}Response`, lab('count', String(rows.length)), ...bookings),
      };
    };
    host.soap(
      BOOKINGS_PATH,
      BOOKING_OPERATIONS.map((operation) => [describeOperation(BOOKINGS_NAMESPACE, operation), handle]),
    );
    host.strangers.admit(config.pep);
    await host.listen();
    return host.asService(() => Promise.resolve());
  });
}
