import { GoogleBus, type Target } from '@matchday/target';

/** Cloud Run lets in a caller with an identity token. None is sent without TLS. */
export async function credentialsFor({ bus }: Target, url: string): Promise<Record<string, string>> {
  if (!(bus instanceof GoogleBus) || bus.client.isEmulator || !url.startsWith('https://')) return {};
  const { GoogleAuth } = await import('google-auth-library');
  return Object.fromEntries(await (await new GoogleAuth().getIdTokenClient(url)).getRequestHeaders());
}
