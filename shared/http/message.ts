/** Header names are in lower case. */
export type Headers = Record<string, string>;

export interface RequestHead {
  readonly method: string;
  readonly url: string;
  readonly headers: Headers;
}

export interface ResponseHead {
  readonly status: number;
  readonly headers: Headers;
}
