import { type ReactNode, useState } from 'react';
import { Dialog, Heading, Modal, ModalOverlay } from 'react-aria-components';
import type { Impact } from '../../shared/ui/views.ts';
import { useAction } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { ErrorNote } from './problem.tsx';

interface FormProps {
  /** The label of the button that submits. With none, there is no such button. */
  confirm?: string;
  onSubmit?: () => Promise<unknown>;
  disabled?: boolean;
  danger?: boolean;
  /** Further buttons, after the one that submits. */
  buttons?: ReactNode;
  children?: ReactNode;
}

/** A form that shows its own failure, and cannot be submitted twice at once. */
export function Form({ confirm, onSubmit, disabled, danger, buttons, children }: FormProps): ReactNode {
  const submit = useAction(async () => onSubmit?.());
  return (
    <form
      className="stack"
      onSubmit={(event) => {
        event.preventDefault();
        // A dialog inside another form is its child for React, though not in the page.
        event.stopPropagation();
        if (!submit.isPending && !disabled) submit.mutate();
      }}
    >
      {children}
      <ErrorNote error={submit.error} />
      <div className="inline buttons">
        {confirm && (
          <button
            className={danger ? 'danger' : 'primary'}
            disabled={disabled}
            aria-disabled={submit.isPending}
          >
            {confirm}
          </button>
        )}
        {buttons}
      </div>
    </form>
  );
}

export function FormDialog({
  title,
  onClose,
  buttons,
  ...form
}: FormProps & { title: string; onClose: () => void }): ReactNode {
  const { t } = useWords();
  const close = (
    <button type="button" onClick={onClose}>
      {t(form.confirm ? 'ui.cancel' : 'ui.close')}
    </button>
  );
  return (
    <ModalOverlay className="overlay" isOpen onOpenChange={onClose}>
      <Modal className="modal">
        <Dialog className="stack">
          <Heading slot="title">{title}</Heading>
          <Form
            {...form}
            buttons={
              <>
                {buttons}
                {close}
              </>
            }
          />
        </Dialog>
      </Modal>
    </ModalOverlay>
  );
}

interface ButtonProps {
  label: string;
  /** The name for a screen reader, where several buttons have one label. */
  fullLabel?: string;
  className?: string;
}

/** A button that opens a dialog. */
export function DialogButton({
  label,
  fullLabel,
  className,
  children,
}: ButtonProps & { children: (close: () => void) => ReactNode }): ReactNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button
        type="button"
        className={className}
        aria-label={fullLabel}
        aria-haspopup="dialog"
        onClick={() => setOpen(true)}
      >
        {label}
      </button>
      {isOpen && children(() => setOpen(false))}
    </>
  );
}

/** A button that does something, and shows beside itself why it could not. */
export function ActionButton({
  label,
  fullLabel,
  className,
  run,
}: ButtonProps & { run: () => Promise<unknown> }): ReactNode {
  const action = useAction(run);
  return (
    <>
      <button
        type="button"
        className={className}
        aria-label={fullLabel}
        aria-disabled={action.isPending}
        onClick={() => action.isPending || action.mutate()}
      >
        {label}
      </button>
      <ErrorNote error={action.error} />
    </>
  );
}

/** Says what was done, and who gained and lost by it. */
export function useImpactToast(): (text: string, impact: Impact, isWarning?: boolean) => void {
  const [words, { toast }] = [useWords(), useShell()];
  return (text, impact, isWarning = false) => {
    const isBanned = impact.effects.some(({ change }) => change === 'banned');
    toast({ text, effects: words.impact(impact), isWarning: isWarning || isBanned });
  };
}

/** Says where a file went, unless its dialog was cancelled. */
export function useSavedToast(): (path: string | undefined) => void {
  const [{ t }, { toast }] = [useWords(), useShell()];
  return (path) => (path === undefined ? undefined : toast({ text: t('ui.saved', { path }) }));
}
