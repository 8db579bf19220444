/** What sort of thing a resource is, as people see it. */
export const CATEGORIES = [
  'folder',
  'file',
  'application',
  'service',
  'database',
  'code',
  'wiki',
  'dashboard',
  'pictures',
  'calendar',
] as const;
export type Category = (typeof CATEGORIES)[number];
