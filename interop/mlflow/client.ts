import { EmberlineError, type ErrorCode, messageOf } from '../../spec/errors.js';

const CALL_TIMEOUT_MS = 20_000;
const UPLOAD_TIMEOUT_MS = 600_000;
const LONGEST_REASON = 300;

/** The variables that MLflow's own client reads. As there, a user and password come before a token. */
function authorization(): Record<string, string> {
  const { MLFLOW_TRACKING_USERNAME: user, MLFLOW_TRACKING_PASSWORD: password } = process.env;
  if (user && password) return { authorization: `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}` };
  const token = process.env.MLFLOW_TRACKING_TOKEN?.trim();
  if (!token) return {};
  // The error that fetch gives for a bad header would quote it.
  if (/^[ -~]+$/.test(token)) return { authorization: `Bearer ${token}` };
  throw new EmberlineError(
    'BAD_CALL',
    'MLFLOW_TRACKING_TOKEN has a line break or another character that no token has.',
  );
}

function codeOf(status: number, mlflowCode?: string): ErrorCode {
  if (mlflowCode === 'RESOURCE_DOES_NOT_EXIST') return 'NOT_FOUND';
  if (mlflowCode === 'RESOURCE_ALREADY_EXISTS') return 'OUTPUT_IN_USE';
  if (status === 401 || status === 403) return 'ACCESS_DENIED';
  return status === 429 || status >= 500 ? 'UNAVAILABLE' : 'BAD_CALL';
}

function jsonIn(text: string): { error_code?: string; message?: string } | undefined {
  try {
    return JSON.parse(text) ?? undefined;
  } catch {
    return undefined;
  }
}

/** MLflow's REST API. A call is made once: the caller knows what is safe to repeat. */
export class MlflowClient {
  readonly url: string;

  constructor(
    url: string,
    private readonly signal: AbortSignal,
  ) {
    this.url = url.replace(/\/+$/, '');
  }

  get<T>(endpoint: string, query: Record<string, string>): Promise<T> {
    return this.request(`mlflow/${endpoint}?${new URLSearchParams(query)}`, { method: 'GET' }, CALL_TIMEOUT_MS);
  }

  post<T>(endpoint: string, body: object): Promise<T> {
    return this.request(`mlflow/${endpoint}`, { method: 'POST', body: JSON.stringify(body) }, CALL_TIMEOUT_MS);
  }

  /** Stores a file through the server. `path` is already escaped, as it is in an `mlflow-artifacts:` URI. */
  async upload(path: string, body: Uint8Array | string): Promise<void> {
    await this.request(`mlflow-artifacts/artifacts/${path}`, { method: 'PUT', body }, UPLOAD_TIMEOUT_MS);
  }

  private async request<T>(path: string, init: RequestInit, timeoutMs: number): Promise<T> {
    const type = init.method === 'PUT' ? 'application/octet-stream' : 'application/json';
    const headers = { 'content-type': type, ...authorization() };
    const timeout = AbortSignal.timeout(timeoutMs);
    const signal = AbortSignal.any([this.signal, timeout]);
    let response: Response;
    let text: string;
    try {
      response = await fetch(`${this.url}/api/2.0/${path}`, { ...init, headers, signal, redirect: 'manual' });
      text = await response.text();
    } catch (error) {
      this.signal.throwIfAborted();
      const reason = timeout.aborted
        ? `no answer in ${timeoutMs / 1000} seconds`
        : messageOf((error as Error).cause ?? error) || 'no connection';
      throw new EmberlineError('UNAVAILABLE', `MLflow at ${this.url} cannot be reached (${reason}).`);
    }
    const json = jsonIn(text);
    // An upload's answer may be empty.
    if (response.ok && (json || text === '')) return json as T;
    const code = codeOf(response.status, json?.error_code);
    const reason =
      code === 'ACCESS_DENIED'
        ? 'Check MLFLOW_TRACKING_TOKEN, or MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD.'
        : String(json?.message ?? 'Check that this is the URL of a tracking server.').slice(0, LONGEST_REASON);
    const endpoint = path.split('?')[0];
    throw new EmberlineError(code, `MLflow at ${this.url} answered ${endpoint} with ${response.status}. ${reason}`);
  }
}
