/** How to reach Temporal. An API key comes only from TEMPORAL_API_KEY. */
export interface TemporalOptions {
  /** HOST:PORT. Default: TEMPORAL_ADDRESS, or localhost:7233. */
  address?: string;
  /** Default: TEMPORAL_NAMESPACE, or "default". */
  namespace?: string;
  /** Default: "emberline". */
  taskQueue?: string;
  /** Default: TEMPORAL_TLS, or on if there is an API key or any other TLS setting. */
  tls?: boolean;
  /** The paths of PEM files: the authority that signed the server's certificate, and a client's certificate and key. */
  tlsCa?: string;
  tlsCert?: string;
  tlsKey?: string;
  /** The name on the server's certificate, where it is not the address's host. */
  tlsServerName?: string;
}
