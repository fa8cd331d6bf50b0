import { setting, type SettingValues } from '@matchday/core';
import { CloudStore } from './cloud-store.js';
import { FolderStore } from './folder-store.js';
import type { ObjectStore } from './object-store.js';
import { codePageSetting } from './text.js';
import { BUCKET_NAME } from './uri.js';

export const storageSettings = {
  ALLOWED_BUCKETS: setting.list(['matchday'], 'bucket names', BUCKET_NAME),
  BUCKETS_DIR: setting.text(undefined),
  STORAGE_ENDPOINT: setting.url(undefined, ['http', 'https']),
  REFRESH_SECONDS: setting.seconds(10, { min: 0.05 }),
  TEXT_ENCODING: codePageSetting,
};

type StoreSettings = Partial<Pick<SettingValues<typeof storageSettings>, 'BUCKETS_DIR' | 'STORAGE_ENDPOINT'>>;

export function openObjectStore(settings: StoreSettings & { GOOGLE_CLOUD_PROJECT: string }): ObjectStore {
  if (settings.BUCKETS_DIR) return new FolderStore(settings.BUCKETS_DIR);
  return new CloudStore({ projectId: settings.GOOGLE_CLOUD_PROJECT, endpoint: settings.STORAGE_ENDPOINT });
}
