// Kept apart, so that the command and the window can know them without loading any service or protocol.
export const HEADQUARTERS_FILE = 'headquarters.yaml';
export const SERVICE_PASSPHRASE_VARIABLE = 'PROCURA_SERVICE_PASSPHRASE';

/** Administration is a resource like any other, at an address that can never be a real one. */
export const ADMINISTRATION = 'https://admin.invalid/';
