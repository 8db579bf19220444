import { contextBridge, ipcRenderer } from 'electron';
import { type Bridge, CALL_CHANNEL, EVENT_CHANNEL, type WindowEvent } from '../shared/ui/contract.ts';

const bridge: Bridge = {
  call: (method, input) => ipcRenderer.invoke(CALL_CHANNEL, method, input) as Promise<never>,
  subscribe(listener) {
    // The IPC event itself stays here: it would hand the page the whole of ipcRenderer.
    const forward = (_event: unknown, event: WindowEvent): void => listener(event);
    ipcRenderer.on(EVENT_CHANNEL, forward);
    return () => void ipcRenderer.off(EVENT_CHANNEL, forward);
  },
};

contextBridge.exposeInMainWorld('procura', bridge);
