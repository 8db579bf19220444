import {
  useMutation,
  type UseMutationResult,
  useQuery,
  useQueryClient,
  type UseQueryResult,
} from '@tanstack/react-query';
import { useEffect, useEffectEvent } from 'react';
import { ProcuraError } from '../shared/base/errors.ts';
import type { Bridge, Input, Method, Output, WindowEvent } from '../shared/ui/contract.ts';

declare global {
  interface Window {
    readonly procura: Bridge;
  }
}

type Arguments<M extends Method> = Input<M> extends undefined ? [] : [Input<M>];

export async function call<M extends Method>(method: M, ...[input]: Arguments<M>): Promise<Output<M>> {
  const answer = await window.procura.call(method, input as Input<M>);
  if ('problem' in answer) throw new ProcuraError(answer.problem.code, answer.problem.message);
  return answer.value;
}

export function dataQuery<M extends Method>(
  method: M,
  ...args: Arguments<M>
): { queryKey: unknown[]; queryFn: () => Promise<Output<M>> } {
  return { queryKey: [method, ...args], queryFn: () => call(method, ...args) };
}

/** Something to show. It is fetched again whenever the wallet changes. */
export function useData<M extends Method>(method: M, ...args: Arguments<M>): UseQueryResult<Output<M>> {
  return useQuery(dataQuery(method, ...args));
}

/** Something to do, as data: idle, working, failed or done. */
export function useAction<Result, Argument = void>(
  work: (argument: Argument) => Promise<Result>,
): UseMutationResult<Result, Error, Argument> {
  const client = useQueryClient();
  return useMutation({ mutationFn: work, onSettled: () => void client.invalidateQueries() });
}

export function useWalletEvents(listener: (event: WindowEvent) => void): void {
  const onEvent = useEffectEvent(listener);
  useEffect(() => window.procura.subscribe((event) => onEvent(event)), []);
}
