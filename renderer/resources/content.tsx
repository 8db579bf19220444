import { type ReactNode, useState } from 'react';
import type { Opened, Outcome, ResourceView } from '../../shared/ui/views.ts';
import { call } from '../bridge.ts';
import { useShell, useWords } from '../context.ts';
import { TextField } from '../widgets/fields.tsx';
import { ActionButton, Form, useSavedToast } from '../widgets/form.tsx';
import { Table } from '../widgets/layout.tsx';
import { Details } from '../widgets/problem.tsx';

function Folder({ folder }: { folder: Extract<Opened, { kind: 'folder' }> }): ReactNode {
  const [words, { visit }] = [useWords(), useShell()];
  const { t } = words;
  if (folder.entries.length === 0) return <p>{t('resources.emptyFolder')}</p>;
  return (
    <Table
      headings={[t('resources.name'), t('resources.size'), t('resources.modified')]}
      items={folder.entries}
      cellsOf={({ name, kind, size, modified, resource }) => [
        <button type="button" className="link" onClick={() => visit({ url: resource, openAtOnce: true })}>
          {kind === 'folder' ? `${name}/` : name}
        </button>,
        kind === 'file' && <span className="nowrap">{words.size(size)}</span>,
        words.time(modified),
      ]}
    />
  );
}

export function OpenedView({ opened, onUpload }: { opened: Opened; onUpload: () => void }): ReactNode {
  const [words, { visit }, saved] = [useWords(), useShell(), useSavedToast()];
  const { t } = words;
  const up = opened.within !== undefined && (
    <button
      type="button"
      onClick={() => visit({ url: new URL('..', opened.resource).href, openAtOnce: true })}
    >
      {t('resources.up')}
    </button>
  );
  return (
    <>
      <p className="card">{t(`decided.${opened.decidedBy}`)}.</p>
      {opened.kind === 'folder' && (
        <>
          <Folder folder={opened} />
          <div className="inline">
            <button type="button" onClick={onUpload}>
              {t('resources.upload')}
            </button>
            {up}
          </div>
        </>
      )}
      {opened.kind === 'file' && (
        <>
          {opened.preview === undefined ? (
            <p>{t('resources.downloaded', { size: words.size(opened.size) })}</p>
          ) : (
            <pre tabIndex={0} role="group" aria-label={t('resources.content')}>
              {opened.preview}
            </pre>
          )}
          <div className="inline">
            <ActionButton
              className="primary"
              label={t('resources.saveAs')}
              run={() => call('saveCopy', { url: opened.resource }).then(saved)}
            />
            <button type="button" onClick={() => visit({ url: opened.resource, openAtOnce: true })}>
              {t('resources.reload')}
            </button>
            {up}
          </div>
        </>
      )}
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
