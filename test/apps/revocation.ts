/** Takes back the grant that Bruno's wallet got under a recipe's rule. */
export async function revokeBruno({ server }) {
  const [, id] = /\(([0-9a-f]{8})\)/.exec(await server.sh('procura admin what-can bruno'));
  await server.sh(`procura admin revoke ${id} --yes`);
}

/** What the audit log has of Bruno's connections that ended in this way. A cut one is also closed. */
export async function connectionsThatWere(outcome, { server }) {
  const lines = await server.sh('procura admin audit --person bruno --export - --format jsonl');
  return lines
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
    .filter((entry) => entry.outcome === outcome);
}

/** The entries for the closed connections that were opened from this moment on. */
export const closedOfThoseSince = async (moment, site) =>
  (await connectionsThatWere('closed', site)).filter(({ since }) => new Date(since) >= moment);
