import { setting, type SettingValues } from '@matchday/core';
import { CloudStore } from './cloud-store.js';
import { FolderStore } from './folder-store.js';
import type { ObjectStore } from './object-store.js';
import { codePageSetting } from './text.js';
import { BUCKET_NAME } from './uri.js';

export const storageSettings = {
  /** The buckets that a message may point at. Matchday writes to the first. */
  ALLOWED_BUCKETS: setting.list(['matchday'], 'bucket names', BUCKET_NAME),
  /** A folder that stands in for Cloud Storage. */
  BUCKETS_DIR: setting.text(undefined),
  /** A server that does, such as fake-gcs-server. It gets no credentials. */
  STORAGE_ENDPOINT: setting.url(undefined, ['http', 'https']),
  /** How often watched files and models are looked at. */
  REFRESH_SECONDS: setting.seconds(10, { min: 0.05 }),
  /** The code page of files that are not Unicode. The guess, Windows-1252, cannot tell Czech `č` from `è`. */
  TEXT_ENCODING: codePageSetting,
};

type StoreSettings = Partial<Pick<SettingValues<typeof storageSettings>, 'BUCKETS_DIR' | 'STORAGE_ENDPOINT'>>;

export function openObjectStore(settings: StoreSettings & { GOOGLE_CLOUD_PROJECT: string }): ObjectStore {
  if (settings.BUCKETS_DIR) return new FolderStore(settings.BUCKETS_DIR);
  return new CloudStore({ projectId: settings.GOOGLE_CLOUD_PROJECT, endpoint: settings.STORAGE_ENDPOINT });
}
