// Kept apart from the services, so that the command can know them without loading any.
export const HEADQUARTERS_FILE = 'headquarters.yaml';
export const SERVICE_PASSPHRASE_VARIABLE = 'PROCURA_SERVICE_PASSPHRASE';
