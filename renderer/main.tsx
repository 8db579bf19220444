import '@fontsource-variable/inter/wght.css';
import { QueryClient, QueryClientProvider } from '@tanstack/react-query';
import { createRoot } from 'react-dom/client';
import { SECOND } from '../shared/base/time.ts';
import { dataQuery } from './bridge.ts';
import { App } from './shell/app.tsx';

// Calls go to the main process, so they work with no network, and it says when anything changes.
const client = new QueryClient({
  defaultOptions: {
    queries: { networkMode: 'always', staleTime: 2 * SECOND, retry: false, refetchOnWindowFocus: false },
    mutations: { networkMode: 'always' },
  },
});

// The first screen's list is asked for before anything is drawn.
const state = await client.fetchQuery(dataQuery('state')).catch(() => undefined);
if (state?.identity) void client.prefetchQuery(dataQuery('holdings'));

createRoot(document.getElementById('root') ?? document.body).render(
  <QueryClientProvider client={client}>
    <App />
  </QueryClientProvider>,
);
