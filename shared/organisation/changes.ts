/** What can happen to someone's access, in the order in which it is told. */
export const CHANGES = [
  'loses',
  'ends-sooner',
  'keeps',
  'gains',
  'banned',
  'gives',
  'stuck',
  'unapproved',
  'closed',
  'may-not-ask',
  'may-ask',
] as const;
