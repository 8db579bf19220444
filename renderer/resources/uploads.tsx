import { type ReactNode, useState } from 'react';
import { type ErrorCode, hasCode, problemOf } from '../../shared/base/errors.ts';
import { foldName } from '../../shared/base/text.ts';
import type { FolderEntry, Opened, Outcome } from '../../shared/ui/views.ts';
import { call, useAction } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { FormDialog } from '../widgets/form.tsx';
import { ErrorNote, ProblemNote } from '../widgets/problem.tsx';
import { Progress } from './progress.tsx';

/** Faults that say nothing about the next file. */
const OF_ONE_FILE: ErrorCode[] = ['bad-path', 'bad-input', 'not-found', 'too-large', 'conflict'];

type Resolution = 'replace' | 'both' | 'skip';

interface Clash {
  readonly entry: FolderEntry;
  /** The file changed after the owner last saw it listed. */
  readonly isNews: boolean;
  readonly answer: (choice: Resolution) => void;
}

/** "notes (2).txt", with the first number that is free. */
function freeName(name: string, entries: readonly FolderEntry[]): string {
  for (let number = 2; ; number++) {
    const candidate = name.replace(/(?<=.)(\.[^.]*)?$/, (extension) => ` (${number})${extension}`);
    if (!entries.some((entry) => foldName(entry.name) === foldName(candidate))) return candidate;
  }
}

function ClashDialog({ clash: { entry, isNews, answer } }: { clash: Clash }): ReactNode {
  const words = useWords();
  const { t } = words;
  const values = { name: entry.name, size: words.size(entry.size), time: words.time(entry.modified) };
  const replace = entry.kind === 'file' && (
    <button type="button" className="danger" onClick={() => answer('replace')}>
      {t('files.replace')}
    </button>
  );
  return (
    <FormDialog
      title={t(isNews ? 'files.changedTitle' : 'files.existsTitle', values)}
      confirm={t('files.keepBoth')}
      onSubmit={() => Promise.resolve(answer('both'))}
      onClose={() => answer('skip')}
      buttons={replace}
    >
      {entry.kind === 'file' && <p>{t('files.exists', values)}</p>}
    </FormDialog>
  );
}

interface Uploads {
  readonly start: (source: 'dialog' | 'drop') => void;
  /** The progress, the question about a clash, or what went wrong. */
  readonly status: ReactNode;
}

/** Uploads files one after another. Each replaces only the very version that the owner agreed to replace. */
export function useUploads(
  folder: Extract<Opened, { kind: 'folder' }>,
  onOutcome: (outcome: Outcome) => void,
): Uploads {
  const [words, { toast }] = [useWords(), useShell()];
  const { resource: url } = folder;
  const [transfer] = useState(() => crypto.randomUUID());
  const [clash, setClash] = useState<Clash>();
  const [leftOut, setLeftOut] = useState<readonly { name: string; error: Error }[]>([]);
  const [isMoving, setMoving] = useState(false);

  const action = useAction(async (source: 'dialog' | 'drop') => {
    let { entries } = folder;
    setLeftOut([]);
    const reload = async (): Promise<void> => {
      const fresh = await call('open', { url, transfer });
      if (fresh.kind === 'folder') ({ entries } = fresh);
      onOutcome(fresh);
    };
    const send = async (file: number, own: string, isNews = false): Promise<Outcome | undefined> => {
      const entry = entries.find((each) => each.name.normalize('NFC') === own);
      const choice =
        entry && (await new Promise<Resolution>((answer) => setClash({ entry, isNews, answer })));
      setClash(undefined);
      if (choice === 'skip') return undefined;
      const name = choice === 'both' ? freeName(own, entries) : (entry?.name ?? own);
      setMoving(true);
      try {
        return await call('upload', {
          url,
          transfer,
          file,
          name,
          replaces: choice === 'replace' ? { tag: entry?.tag } : 'nothing',
        });
      } catch (error) {
        if (!hasCode(error, 'conflict')) throw error;
        await reload();
        if (
          entries.find((each) => each.name === name)?.tag === (name === entry?.name ? entry.tag : undefined)
        )
          throw error;
        return await send(file, own, true);
      } finally {
        setMoving(false);
      }
    };

    const stored: Opened[] = [];
    try {
      const staged = await call('stageFiles', { source });
      // What is dragged from a web page or an archive has no name on this computer.
      if (source === 'drop' && (staged.length === 0 || staged.some(({ name }) => name === '')))
        toast({ text: words.t('files.unreadable'), isWarning: true });
      for (const [file, { name, isFolder }] of staged.entries()) {
        if (isFolder) toast({ text: words.t('files.noFolders', { name }), isWarning: true });
        const goOn = (error: Error): undefined => {
          if (!OF_ONE_FILE.some((code) => hasCode(error, code))) throw error;
          setLeftOut((others) => [...others, { name, error }]);
        };
        const result = isFolder || name === '' ? undefined : await send(file, name).catch(goOn);
        if (result?.kind === 'refused') return onOutcome(result);
        if (!result) continue;
        stored.push(result);
        await reload();
      }
    } finally {
      const [first, second] = stored;
      if (first?.kind === 'stored')
        toast({
          text: second
            ? words.t('files.uploaded', { count: stored.length })
            : words.t('resources.stored', { title: first.title, size: words.size(first.size) }),
        });
    }
  });
  return {
    start: (source) =>
      action.isPending ? toast({ text: words.t('files.busy'), isWarning: true }) : action.mutate(source),
    status: (
      <>
        {isMoving && <Progress transfer={transfer} />}
        {leftOut.map(({ name, error }, index) => (
          <ProblemNote key={index} problem={problemOf(error)} about={words.t('files.leftOut', { name })} />
        ))}
        <ErrorNote error={action.error} />
        {clash && <ClashDialog clash={clash} />}
      </>
    ),
  };
}
