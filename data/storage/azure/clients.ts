import type { TokenCredential } from '@azure/identity';
import { AnonymousCredential, BlobServiceClient, StorageSharedKeyCredential } from '@azure/storage-blob';
import type { AccountSettings, Identity } from './accounts.js';
import type { BlobLocation } from './location.js';

/** Only `managed` and `default` ask the machine's metadata service, and only because they were chosen. */
async function identityCredential(identity: Identity): Promise<TokenCredential> {
  const azure = await import('@azure/identity');
  switch (identity) {
    case 'managed':
      return new azure.ManagedIdentityCredential({ clientId: process.env.AZURE_CLIENT_ID });
    case 'workload':
      return new azure.WorkloadIdentityCredential();
    case 'environment':
      return new azure.EnvironmentCredential();
    case 'cli':
      return new azure.AzureCliCredential();
    case 'default':
      return new azure.DefaultAzureCredential();
  }
}

export async function connect(
  { account, endpoint }: BlobLocation,
  { key, sas, identity }: AccountSettings,
): Promise<BlobServiceClient> {
  let credential: AnonymousCredential | StorageSharedKeyCredential | TokenCredential = new AnonymousCredential();
  if (key) credential = new StorageSharedKeyCredential(account, key);
  else if (identity) credential = await identityCredential(identity);
  return new BlobServiceClient(sas ? `${endpoint}?${sas}` : endpoint, credential, { retryOptions: { maxTries: 1 } });
}
