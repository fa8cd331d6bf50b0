import { SERVICE_NAMES, type ServiceName } from '@matchday/contracts';
import { defineSettings, setting, type Setting } from '@matchday/core';
import { venueSettings } from '@matchday/venue';

const serviceUrls: Setting<ReadonlyMap<ServiceName, string>> = {
  takes: `pairs such as join=http://join:8080, with commas between them, for any of ${SERVICE_NAMES.join(', ')}`,
  fallback: new Map(),
  parse: (text) => {
    const urls = new Map<ServiceName, string>();
    for (const pair of text.split(',')) {
      const [, name, address = ''] = /^\s*([^=]+)=(https?:\/\/\S+)\s*$/.exec(pair) ?? [];
      const service = SERVICE_NAMES.find((each) => each === name);
      const url = URL.parse(address);
      if (!service || !url) return undefined;
      urls.set(service, url.origin);
    }
    return urls;
  },
};

export class ConsoleSettings extends defineSettings({
  CONSOLE_ROLE: setting.choice(['all', 'ingest', 'page', 'sign'], 'all'),
  CONSOLE_HOSTS: setting.list(
    [],
    'host names with no scheme or port, such as console.example.com or *.run.app',
    /^((\*\.)?[\w-]+(\.[\w-]+)*|\[[\da-f:]+\])$/i,
  ),
  SERVICE_URLS: serviceUrls,
  ...venueSettings,
}) {}

export type Role = ConsoleSettings['CONSOLE_ROLE'];
