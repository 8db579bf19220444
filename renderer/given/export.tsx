import { DownloadIcon } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { call } from '../bridge.ts';
import { useWords } from '../context.ts';
import { SelectField } from '../widgets/fields.tsx';
import { DialogButton, FormDialog, useSavedToast } from '../widgets/form.tsx';

export function ExportDialog({ onClose }: { onClose: () => void }): ReactNode {
  const [{ t }, saved] = [useWords(), useSavedToast()];
  const [kind, setKind] = useState('grants');
  const [format, setFormat] = useState('csv');
  const save = async (): Promise<void> => {
    saved(
      await call('saveReport', {
        kind: kind === 'grants' ? kind : 'history',
        format: format === 'csv' ? format : 'json',
      }),
    );
    onClose();
  };
  return (
    <FormDialog
      title={t('given.exportTitle')}
      confirm={t('given.exportTitle')}
      onSubmit={save}
      onClose={onClose}
    >
      <div className="inline fields">
        <SelectField
          label={t('ask.scope')}
          value={kind}
          onChange={setKind}
          choices={[
            ['grants', t('given.export.grants')],
            ['history', t('given.export.history')],
          ]}
        />
        <SelectField
          label={t('given.format')}
          value={format}
          onChange={setFormat}
          choices={[
            ['csv', 'CSV'],
            ['json', 'JSON'],
          ]}
        />
      </div>
    </FormDialog>
  );
}

export function ExportButton(): ReactNode {
  return (
    <DialogButton icon={DownloadIcon} label={useWords().t('given.export')}>
      {(close) => <ExportDialog onClose={close} />}
    </DialogButton>
  );
}
