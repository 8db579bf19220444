import { powerMonitor } from 'electron';
import { SECOND } from '../shared/base/time.ts';
import type { Desktop } from './desktop.ts';

/** Locks every wallet with the screen, or after the computer has been idle, where the settings say so. */
export function lockAutomatically(desktop: Pick<Desktop, 'preferences' | 'lockAll'>): void {
  const withScreen = (): void => {
    if (desktop.preferences.current.lockWithScreen) desktop.lockAll();
  };
  powerMonitor.on('lock-screen', withScreen).on('suspend', withScreen);
  setInterval(() => {
    const minutes = desktop.preferences.current.lockAfterIdleMinutes;
    if (minutes > 0 && powerMonitor.getSystemIdleTime() >= minutes * 60) desktop.lockAll();
    // Linux sends no event when the screen locks.
    if (powerMonitor.getSystemIdleState(1) === 'locked') withScreen();
  }, 2 * SECOND);
}
