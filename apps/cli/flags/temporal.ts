import type { Command } from 'commander';
import type { TemporalOptions } from '../../../orchestration/temporal/options.js';
import { wholeNumber } from './common.js';

export interface TemporalFlags extends Omit<TemporalOptions, 'address'> {
  temporal?: string;
}

export interface JobFlags extends TemporalFlags {
  detach?: boolean;
  shards?: number;
  mlflow?: string;
}

/** For commands that always use Temporal, unless `address` says otherwise. */
export function withTemporalFlags(
  command: Command,
  address = 'the Temporal server (default: $TEMPORAL_ADDRESS, or localhost:7233)',
): Command {
  return command
    .optionsGroup('Temporal (an API key comes from $TEMPORAL_API_KEY):')
    .option('--temporal <host:port>', address)
    .option('--namespace <name>', 'its namespace (default: $TEMPORAL_NAMESPACE, or default)')
    .option('--task-queue <name>', 'the queue that workers and runs share (default: emberline)')
    .option('--tls', 'use TLS (default: on with an API key or any of the flags below)')
    .option('--tls-ca <file>', "the authority that signed the server's certificate")
    .option('--tls-cert <file>', 'a client certificate')
    .option('--tls-key <file>', "the client certificate's key")
    .option('--tls-server-name <name>', "the name on the server's certificate")
    .optionsGroup('Options:');
}

export function withShards(command: Command): Command {
  const text = 'on Temporal, spread the fit over this many workers (default: as many as make it faster)';
  return command.option('--shards <n>', text, wholeNumber);
}

export function withJobFlags(command: Command): Command {
  command.option('--mlflow <url>', 'log the run and its model to this MLflow tracking server');
  command.option('--detach', "on Temporal, print the run's id and do not wait");
  return withTemporalFlags(command, 'run on the workers of this Temporal server');
}

export function temporalOptionsOf(flags: TemporalFlags): TemporalOptions {
  const { temporal: address, namespace, taskQueue, tls, tlsCa, tlsCert, tlsKey, tlsServerName } = flags;
  return { address, namespace, taskQueue, tls, tlsCa, tlsCert, tlsKey, tlsServerName };
}
