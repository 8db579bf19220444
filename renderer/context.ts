import { type Context, createContext, use } from 'react';
import type { Screen } from '../shared/ui/contract.ts';
import type { Opened } from '../shared/ui/views.ts';
import { Wording } from '../shared/ui/wording.ts';

export const WordsContext: Context<Wording> = createContext(new Wording('en'));

export function useWords(): Wording {
  return use(WordsContext);
}

export interface Toast {
  readonly text: string;
  /** Who gained and who lost by it. */
  readonly effects?: readonly string[];
  /** It says that something may be wrong, so it waits to be read. */
  readonly isWarning?: boolean;
  readonly action?: { readonly label: string; readonly run: () => void };
}

/** The resource that the Resources screen is on. */
export interface Target {
  readonly url: string;
  /** Open it without a further click. */
  readonly openAtOnce?: boolean;
  /** It has been opened already. */
  readonly opened?: Opened;
}

/** What any screen can ask of the window around it. */
export interface ShellActions {
  readonly go: (screen: Screen) => void;
  readonly visit: (target: Target) => void;
  readonly toast: (toast: Toast) => void;
}

export const ShellContext: Context<ShellActions | undefined> = createContext<ShellActions | undefined>(
  undefined,
);

export function useShell(): ShellActions {
  const shell = use(ShellContext);
  if (!shell) throw new Error('This screen is outside the shell.');
  return shell;
}
