import { useQuery } from '@tanstack/react-query';
import {
  CornerLeftUpIcon,
  DownloadIcon,
  ExternalLinkIcon,
  RefreshCwIcon,
  ShieldCheckIcon,
} from 'lucide-react';
import { type ReactNode, useCallback, useState } from 'react';
import type { Opened, Outcome, Place, ResourceView } from '../../shared/ui/views.ts';
import { call, dataQuery } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { TextField } from '../widgets/fields.tsx';
import { ActionButton, Form, useSavedToast } from '../widgets/form.tsx';
import { Table } from '../widgets/layout.tsx';
import { Details } from '../widgets/problem.tsx';
import { FolderView } from './folder.tsx';

type OpenedFile = Extract<Opened, { kind: 'file' }>;

function Picture({ file: { resource: url, picture, title } }: { file: OpenedFile }): ReactNode {
  const { data } = useQuery({ ...dataQuery('picture', { url }), gcTime: 0, staleTime: 'static' });
  const show = useCallback(
    (image: HTMLImageElement) => {
      const source = (image.src = URL.createObjectURL(new Blob([data ?? ''], { type: picture })));
      return () => URL.revokeObjectURL(source);
    },
    [data, picture],
  );
  return data && <img ref={show} className="preview" alt={title} />;
}

function UpButton({ place }: { place: Place }): ReactNode {
  const [{ t }, { visit }] = [useWords(), useShell()];
  if (place.within === undefined) return null;
  return (
    <button
      type="button"
      onClick={() => visit({ url: new URL('..', place.resource).href, openAtOnce: true })}
    >
      <CornerLeftUpIcon />
      {t('resources.up')}
    </button>
  );
}

function FileView({ file }: { file: OpenedFile }): ReactNode {
  const [words, { visit }, saved] = [useWords(), useShell(), useSavedToast()];
  const { t } = words;
  const { resource: url, preview, picture, isSaveOnly, size } = file;
  return (
    <>
      <div className="inline">
        {!isSaveOnly && (
          <ActionButton
            className="primary"
            icon={ExternalLinkIcon}
            label={t('files.launch')}
            run={() => call('launch', { url })}
          />
        )}
        <ActionButton
          className={isSaveOnly ? 'primary' : undefined}
          icon={DownloadIcon}
          label={t('resources.saveAs')}
          run={() => call('saveCopy', { url }).then(saved)}
        />
        <button type="button" onClick={() => visit({ url, openAtOnce: true })}>
          <RefreshCwIcon />
          {t('resources.reload')}
        </button>
        <UpButton place={file} />
      </div>
      {isSaveOnly && <p className="banner">{t('files.saveOnly')}</p>}
      {picture && <Picture file={file} />}
      {preview !== undefined && (
        <pre className="preview" tabIndex={0} role="group" aria-label={t('resources.content')}>
          {preview}
        </pre>
      )}
      {!picture && preview === undefined && (
        <p className="card">{t('resources.downloaded', { size: words.size(size) })}</p>
      )}
    </>
  );
}

export function OpenedView({
  opened,
  onOutcome,
}: {
  opened: Opened;
  onOutcome: (outcome: Outcome) => void;
}): ReactNode {
  const { t } = useWords();
  return (
    <>
      {opened.kind === 'folder' && (
        <FolderView folder={opened} onOutcome={onOutcome} up={<UpButton place={opened} />} />
      )}
      {opened.kind === 'file' && <FileView file={opened} />}
      {opened.kind === 'reply' && (
        <>
          <Table
            headings={[t('resources.name'), t('resources.content')]}
            items={opened.fields}
            cellsOf={({ name, value }) => [name, value]}
          />
          <Details>{opened.xml}</Details>
        </>
      )}
      <p className="fact quiet" role="status">
        <ShieldCheckIcon />
        {t(`decided.${opened.decidedBy}`)}.
      </p>
    </>
  );
}

/** A form for each operation that a SOAP service publishes. */
export function Operations({
  service,
  onOutcome,
}: {
  service: ResourceView;
  onOutcome: (outcome: Outcome) => void;
}): ReactNode {
  const [values, setValues] = useState<Record<string, string>>({});
  return service.operations?.map(({ name, title, fields }) => {
    const keyOf = (field: string): string => `${name} ${field}`;
    const filled = fields.map((field) => ({ name: field, value: values[keyOf(field)] ?? '' }));
    return (
      <Form
        key={name}
        confirm={title}
        onSubmit={() =>
          call('callOperation', { url: service.resource, name, fields: filled }).then(onOutcome)
        }
      >
        {filled.length > 0 && (
          <div className="inline fields">
            {filled.map((field) => (
              <TextField
                key={field.name}
                label={field.name}
                value={field.value}
                onChange={(value) => setValues({ ...values, [keyOf(field.name)]: value })}
              />
            ))}
          </div>
        )}
      </Form>
    );
  });
}
