/** RFC 6749 §2.3.1: both halves are form-encoded before base64. */
export function basicAuthorization(id: string, secret: string): string {
  return `Basic ${Buffer.from(`${encodeURIComponent(id)}:${encodeURIComponent(secret)}`).toString('base64')}`;
}

export interface Credentials {
  readonly id: string;
  readonly secret: string;
}

/** What a Basic header may mean: OAuth libraries form-encode the halves, and curl does not. */
export function basicCredentials(header: string): Credentials[] {
  const encoded = /^\s*Basic +([A-Za-z0-9+/]+={0,2})\s*$/i.exec(header)?.[1] ?? '';
  const [, id, secret] = /^([^:]*):(.*)$/s.exec(Buffer.from(encoded, 'base64').toString()) ?? [];
  if (id === undefined || secret === undefined) return [];
  const plain = { id, secret };
  try {
    return [plain, { id: formDecode(id), secret: formDecode(secret) }];
  } catch {
    return [plain];
  }
}

function formDecode(text: string): string {
  return decodeURIComponent(text.replaceAll('+', ' '));
}
