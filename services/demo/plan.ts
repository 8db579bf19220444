import type { Category } from '../../shared/api/branch/categories.ts';
import type { Peer } from '../../shared/http/transport.ts';
import { NAMES } from '../../shared/organisation/name-space.ts';
import { BOOKING_OPERATIONS, BOOKINGS_NAMESPACE, BOOKINGS_PATH } from '../bookings/start.ts';

/** The demo's services, in an order in which each finds what it needs already running. */
export const SERVICE_NAMES = [
  'gct1',
  'gct3',
  'gct2-recife',
  'gct2-manaus',
  'corporate',
  'bookings',
  'recife',
  'manaus',
] as const;
export type ServiceName = (typeof SERVICE_NAMES)[number];

export const ORGANISATION = 'Example Ocean Labs (fictional)';

export const TITLES: Record<ServiceName, string> = {
  gct1: 'Headquarters',
  gct3: 'Curitiba office',
  'gct2-recife': 'Recife token service',
  'gct2-manaus': 'Manaus token service',
  corporate: 'Corporate policy store',
  bookings: 'Lab bookings',
  recife: 'Recife branch',
  manaus: 'Manaus branch',
};

export const PEOPLE = {
  bruno: 'Bruno Lima',
  carla: 'Carla Dias',
  diego: 'Diego Rocha',
  elisa: 'Elisa Prado',
} as const;
export type DemoPerson = keyof typeof PEOPLE;

/** Any two of these approve access to the contracts. */
export const CONTRACT_APPROVERS = ['carla', 'diego', 'elisa'];

export const READ_WRITE = ['read', 'write'];

type Peers = Record<ServiceName, Peer>;

export interface Places {
  readonly research: string;
  readonly handbook: string;
  readonly payroll: string;
  readonly bookings: string;
  readonly visitors: string;
  readonly fieldwork: string;
  readonly contracts: string;
}

export function placesOf({ recife, manaus }: Record<'recife' | 'manaus', Pick<Peer, 'url'>>): Places {
  return {
    research: `${recife.url}/research/`,
    handbook: `${recife.url}/handbook/`,
    payroll: `${recife.url}/payroll/`,
    bookings: `${recife.url}/bookings/`,
    visitors: `${manaus.url}/visitors/`,
    fieldwork: `${manaus.url}/fieldwork/`,
    contracts: `${manaus.url}/contracts/`,
  };
}

function folder(
  name: string,
  title: string,
  description: string,
  more?: { listed?: boolean; category?: Category },
): object {
  return {
    kind: 'folder',
    path: `/${name}`,
    title,
    description,
    directory: `files/${name}`,
    listed: true,
    ...more,
  };
}

/** The part of each service's configuration that is its own. */
export function settingsFor(peers: Peers): Record<ServiceName, object> {
  const { research, handbook, bookings, fieldwork, contracts } = placesOf(peers);
  const [corporate, headquarters] = [peers.corporate, peers.gct1.url];
  const toOffices = (resource: string): object => ({
    resource,
    actions: READ_WRITE,
    group: NAMES.offices,
    longest: '180d',
    delegable: true,
  });
  const byCarla = (resource: string): object => ({
    resource,
    actions: READ_WRITE,
    group: 'researchers',
    longest: '30d',
    approvers: ['carla'],
  });
  const lab = {
    kind: 'soap',
    path: '/bookings',
    title: TITLES.bookings,
    description: 'Reserve an instrument for a day, or see what is taken.',
    upstream: { url: peers.bookings.url + BOOKINGS_PATH, key: peers.bookings.key },
    namespace: BOOKINGS_NAMESPACE,
    operations: BOOKING_OPERATIONS,
  };
  return {
    gct1: { role: 'gct', rules: [research, handbook, bookings, fieldwork, contracts].map(toOffices) },
    gct3: {
      role: 'gct',
      headquarters,
      rules: [
        { resource: handbook, actions: ['read'], group: NAMES.members, longest: '30d' },
        { resource: bookings, actions: READ_WRITE, group: 'researchers', longest: '7d' },
        byCarla(research),
        byCarla(fieldwork),
        {
          resource: contracts,
          actions: ['read'],
          group: NAMES.members,
          longest: '7d',
          approvers: CONTRACT_APPROVERS,
          needed: 2,
        },
      ],
    },
    'gct2-recife': { role: 'gct', headquarters, branch: { address: peers.recife.url, corporate } },
    'gct2-manaus': { role: 'gct', headquarters, branch: { address: peers.manaus.url, corporate } },
    corporate: { role: 'corporate', gct: peers.gct1 },
    bookings: { role: 'bookings', pep: peers.recife.key, security: ['encrypt'] },
    recife: {
      role: 'branch',
      gct: peers['gct2-recife'],
      corporate,
      routes: [
        folder(
          'research',
          'Research files',
          'Readings and drafts from the current reef and mangrove studies.',
        ),
        folder('research-old', 'Research archive', 'Closed projects, kept for reference.', { listed: false }),
        folder('handbook', 'Staff handbook', 'How things are done here, from the first day on.', {
          category: 'wiki',
        }),
        folder('payroll', 'Payroll', 'What everyone is paid each month.', {
          listed: false,
          category: 'database',
        }),
        lab,
      ],
    },
    manaus: {
      role: 'branch',
      gct: peers['gct2-manaus'],
      corporate,
      routes: [
        folder('visitors', 'Visitor guide', 'How to reach the field station, and what to bring.', {
          category: 'wiki',
        }),
        folder('fieldwork', 'Fieldwork notes', 'Water samples and observations from the river sites.'),
        folder('contracts', 'Supplier contracts', 'Signed agreements for boats, fuel and instruments.', {
          listed: false,
        }),
      ],
    },
  };
}
