import { contextBridge, ipcRenderer, webUtils } from 'electron';
import {
  type Bridge,
  CALL_CHANNEL,
  DROP_CHANNEL,
  EVENT_CHANNEL,
  type WindowEvent,
} from '../shared/ui/contract.ts';

const bridge: Bridge = {
  call: (method, input) => ipcRenderer.invoke(CALL_CHANNEL, method, input) as Promise<never>,
  subscribe(listener) {
    // The IPC event itself stays here: it would hand the page the whole of ipcRenderer.
    const forward = (_event: unknown, event: WindowEvent): void => listener(event);
    ipcRenderer.on(EVENT_CHANNEL, forward);
    return () => void ipcRenderer.off(EVENT_CHANNEL, forward);
  },
};

// Before the page's own listeners, so that the paths are there when it asks for the files.
window.addEventListener(
  'drop',
  ({ dataTransfer }) => {
    const paths = Array.from(dataTransfer?.files ?? [], (file) => webUtils.getPathForFile(file));
    ipcRenderer.send(DROP_CHANNEL, paths);
  },
  true,
);

contextBridge.exposeInMainWorld('procura', bridge);
