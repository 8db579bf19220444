import { type ReactNode, useCallback, useState } from 'react';
import { SECOND } from '../../shared/base/time.ts';
import { type Toast, useWords } from '../context.ts';
import { Effects } from '../widgets/effects.tsx';

const MOST_SHOWN = 2;
const LIFETIME = 8 * SECOND;

interface Shown {
  readonly toasts: readonly Toast[];
  readonly dismiss: (toast: Toast) => void;
}

export function useToasts(): Shown & { readonly toast: (toast: Toast) => void } {
  const [toasts, setToasts] = useState<readonly Toast[]>([]);
  const dismiss = useCallback(
    (gone: Toast) => setToasts((current) => current.filter((each) => each !== gone)),
    [],
  );
  const toast = useCallback(
    (next: Toast) => {
      setToasts((current) => [...current, next]);
      // One that offers something to do, warns, or has much to read stays until it is dealt with.
      const stays = next.action ?? (next.isWarning === true || (next.effects?.length ?? 0) > 1);
      if (!stays) setTimeout(() => dismiss(next), LIFETIME);
    },
    [dismiss],
  );
  return { toasts: toasts.slice(-MOST_SHOWN), toast, dismiss };
}

export function Toasts({ toasts, dismiss }: Shown): ReactNode {
  const { t } = useWords();
  return (
    <section className="toasts" aria-label={t('shell.messages')} aria-live="polite">
      {toasts.map((toast, index) => (
        <div key={`${toast.text} ${index}`} className="toast">
          <div className="tight">
            <p>{toast.text}</p>
            {toast.effects && <Effects lines={toast.effects} />}
          </div>
          {toast.action && (
            <button
              type="button"
              className="primary"
              onClick={() => {
                dismiss(toast);
                toast.action?.run();
              }}
            >
              {toast.action.label}
            </button>
          )}
          <button type="button" aria-label={t('ui.dismiss')} onClick={() => dismiss(toast)}>
            ×
          </button>
        </div>
      ))}
    </section>
  );
}
