import { FolderPlusIcon, PencilIcon, Trash2Icon, UploadIcon } from 'lucide-react';
import { type ReactNode, useEffect, useEffectEvent, useMemo, useState } from 'react';
import type { FolderEntry, Opened, Outcome } from '../../shared/ui/views.ts';
import { call } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { type Column, DataTable, type Sorting } from '../widgets/data-table.tsx';
import { TextField } from '../widgets/fields.tsx';
import { DialogButton, FormDialog } from '../widgets/form.tsx';
import { Link } from '../widgets/links.tsx';
import { PlacePicture } from '../widgets/pictures.tsx';
import { When } from '../widgets/when.tsx';
import { useUploads } from './uploads.tsx';

type Order = 'name' | 'size' | 'modified';

interface NameProps {
  title: string;
  confirm: string;
  initial?: string;
  onSubmit: (name: string) => Promise<void>;
  onClose: () => void;
}

function NameDialog({ initial = '', onSubmit, ...dialog }: NameProps): ReactNode {
  const { t } = useWords();
  const [name, setName] = useState(initial);
  return (
    <FormDialog
      {...dialog}
      disabled={name.trim() === initial}
      onSubmit={() => onSubmit(name.trim()).then(dialog.onClose)}
    >
      <TextField
        required
        autoFocus
        maxLength={255}
        label={t('resources.name')}
        value={name}
        onChange={setName}
        onFocus={({ target }) => target.setSelectionRange(0, initial.replace(/(?<=.)\.[^.]*$/, '').length)}
      />
    </FormDialog>
  );
}

/** Calls `onDrop` for files that are dropped anywhere on the window. Returns whether some are over it. */
function useDrop(onDrop: () => void): boolean {
  const [isOver, setOver] = useState(false);
  const receive = useEffectEvent(onDrop);
  useEffect(() => {
    const listening = new AbortController();
    const hasFiles = ({ dataTransfer }: DragEvent): boolean => dataTransfer?.types.includes('Files') ?? false;
    document.addEventListener('dragover', (event) => setOver(hasFiles(event)), listening);
    document.addEventListener('dragleave', ({ relatedTarget }) => relatedTarget ?? setOver(false), listening);
    const drop = (event: DragEvent): void => {
      setOver(false);
      if (!hasFiles(event)) return;
      event.preventDefault();
      receive();
    };
    document.addEventListener('drop', drop, listening);
    return () => listening.abort();
  }, []);
  return isOver;
}

interface Props {
  folder: Extract<Opened, { kind: 'folder' }>;
  onOutcome: (outcome: Outcome) => void;
  up: ReactNode;
}

export function FolderView({ folder, onOutcome, up }: Props): ReactNode {
  const [words, { visit }] = [useWords(), useShell()];
  const { t } = words;
  const { resource: url, entries } = folder;
  const uploads = useUploads(folder, onOutcome);
  const isOver = useDrop(() => uploads.start('drop'));
  const [sorting, setSorting] = useState<Sorting<Order>>({ order: 'name', isDescending: false });
  const items = useMemo(() => {
    const { order, isDescending } = sorting;
    // The branch lists them by name.
    const sorted = order === 'name' ? [...entries] : entries.toSorted((a, b) => a[order] - b[order]);
    return (isDescending ? sorted.reverse() : sorted).sort(
      (a, b) => Number(a.kind === 'file') - Number(b.kind === 'file'),
    );
  }, [entries, sorting]);

  const change = async (attempt: Promise<Outcome>): Promise<void> => {
    const result = await attempt;
    onOutcome(
      result.kind === 'refused' ? result : await call('open', { url, transfer: crypto.randomUUID() }),
    );
  };
  const tools = ({ name, kind, resource, tag }: FolderEntry): ReactNode => (
    <>
      <DialogButton className="icon" icon={PencilIcon} fullLabel={t('files.renameTitle', { name })}>
        {(close) => (
          <NameDialog
            title={t('files.renameTitle', { name })}
            confirm={t('files.rename')}
            initial={name}
            onSubmit={(typed) => change(call('rename', { url: resource, name: typed }))}
            onClose={close}
          />
        )}
      </DialogButton>
      <DialogButton className="icon" icon={Trash2Icon} fullLabel={t('files.deleteTitle', { name })}>
        {(close) => (
          <FormDialog
            danger
            title={t('files.deleteTitle', { name })}
            confirm={t('files.delete')}
            onSubmit={() =>
              change(
                call('remove', {
                  url: resource,
                  tag: kind === 'file' ? tag : undefined,
                  recursive: kind === 'folder',
                }),
              ).then(close)
            }
            onClose={close}
          >
            <p>{t(kind === 'folder' ? 'files.deleteFolder' : 'files.deleteFile')}</p>
          </FormDialog>
        )}
      </DialogButton>
    </>
  );
  const columns: Column<FolderEntry, Order>[] = [
    {
      name: 'entry',
      title: t('resources.name'),
      order: 'name',
      cell: ({ name, kind, resource }) => (
        <Link onClick={() => visit({ url: resource, openAtOnce: true, mayLaunch: true })}>
          <PlacePicture place={{ resource, category: kind }} size="small" />
          <span>{name}</span>
        </Link>
      ),
    },
    {
      name: 'size',
      title: t('resources.size'),
      order: 'size',
      cell: ({ kind, size }) => kind === 'file' && words.size(size),
    },
    {
      name: 'modified',
      title: t('resources.modified'),
      order: 'modified',
      cell: ({ modified }) => <When time={modified} />,
    },
    { name: 'tools', title: t('ui.change'), cell: tools },
  ];

  return (
    <>
      <div className="inline">
        <button type="button" onClick={() => uploads.start('dialog')}>
          <UploadIcon />
          {t('resources.upload')}
        </button>
        <DialogButton icon={FolderPlusIcon} label={t('files.newFolder')}>
          {(close) => (
            <NameDialog
              title={t('files.newFolderTitle')}
              confirm={t('files.create')}
              onSubmit={(name) => change(call('makeFolder', { url, name }))}
              onClose={close}
            />
          )}
        </DialogButton>
        {up}
      </div>
      {uploads.status}
      {items.length > 0 && (
        <DataTable
          label={folder.title}
          rows={{ items, total: items.length }}
          columns={columns}
          idOf={({ resource }) => resource}
          sorting={sorting}
          onSort={setSorting}
        />
      )}
      <p className={isOver ? 'drop over' : 'drop'}>
        {items.length === 0 && `${t('resources.emptyFolder')} `}
        {t('files.drop')}
      </p>
    </>
  );
}
