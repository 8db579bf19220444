// `tsx test/release/smoke.ts EXECUTABLE`, on any system: an installed wallet joins the demo and opens a file, and
// does so again after a restart. It leaves a key in the keychain, so it is for a machine that is thrown away.
import { scratch } from '../support/world.ts';
import { joinDemo, openHandbook, startDemo, withInstalledWallet } from './installed.ts';

const files = scratch();
const demo = await startDemo(files.path('demo'));
const inWallet = (work) => withInstalledWallet(process.argv[2], ['--home', files.path('wallet')], {}, work);
try {
  await inWallet((page) => joinDemo(page, demo.invitation).then(() => openHandbook(page)));
  await inWallet(openHandbook);
  console.log('The installed wallet joined, kept its key in the keychain, and opened a file.');
} finally {
  await demo.stop();
}
