import { BellIcon, CircleCheckIcon, TriangleAlertIcon, XIcon } from 'lucide-react';
import { type ReactNode, useCallback, useEffect, useRef, useState } from 'react';
import { SECOND } from '../../shared/base/time.ts';
import { type Toast, useWords } from '../context.ts';
import { Effects } from '../widgets/effects.tsx';

const MOST_SHOWN = 3;
const LIFETIME = 8 * SECOND;

type Shown = Toast & { readonly id: number };

interface Props {
  readonly toasts: readonly Shown[];
  readonly dismiss: (id: number) => void;
}

export function useToasts(): Props & { readonly toast: (toast: Toast) => void } {
  const [toasts, setToasts] = useState<readonly Shown[]>([]);
  const count = useRef(0);
  const dismiss = useCallback(
    (id: number) => setToasts((current) => current.filter((each) => each.id !== id)),
    [],
  );
  const toast = useCallback((next: Toast) => {
    const id = ++count.current;
    setToasts((current) => {
      const others = current.filter(({ topic, isWarning }) => isWarning || !topic || topic !== next.topic);
      const surplus = others.filter(({ isWarning }) => !isWarning).slice(0, 1 - MOST_SHOWN);
      return [...others.filter((each) => !surplus.includes(each)), { ...next, id }];
    });
  }, []);
  return { toasts: toasts.slice(-MOST_SHOWN), toast, dismiss };
}

function Message({ toast, dismiss }: { toast: Shown } & Pick<Props, 'dismiss'>): ReactNode {
  const { t } = useWords();
  const { id, text, effects, isWarning, waits, action } = toast;
  const [isHeld, setHeld] = useState(false);
  // It goes by itself, but not from under the pointer or the focus, nor where it warns and there is something to do.
  const lengths = isWarning ? 4 : (effects?.length ?? 0) > 1 ? 2 : 1;
  const lifetime = (isWarning && action) || waits || isHeld ? undefined : LIFETIME * lengths;
  useEffect(() => {
    const timer = lifetime && setTimeout(() => dismiss(id), lifetime);
    return () => clearTimeout(timer);
  }, [dismiss, id, lifetime]);
  const Icon = isWarning ? TriangleAlertIcon : action ? BellIcon : CircleCheckIcon;
  return (
    <div
      className={isWarning ? 'toast warning' : 'toast'}
      onPointerMove={() => setHeld(true)}
      onPointerLeave={() => setHeld(false)}
      onFocus={() => setHeld(true)}
      onBlur={() => setHeld(false)}
    >
      <Icon />
      <div className="tight">
        <p>{text}</p>
        {effects && <Effects lines={effects} />}
      </div>
      {action && (
        <button
          type="button"
          onClick={() => {
            dismiss(id);
            action.run();
          }}
        >
          {action.label}
        </button>
      )}
      <button type="button" className="icon" aria-label={t('ui.dismiss')} onClick={() => dismiss(id)}>
        <XIcon />
      </button>
    </div>
  );
}

export function Toasts({ toasts, dismiss }: Props): ReactNode {
  return (
    <section className="toasts" aria-label={useWords().t('shell.messages')} aria-live="polite">
      {toasts.map((toast) => (
        <Message key={toast.id} toast={toast} dismiss={dismiss} />
      ))}
    </section>
  );
}
